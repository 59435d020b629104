//! The crate inside another program. OpenBLAS's threads are global, so one test has all that touches them.

use qfrac::applications::{self, eicp::Eicp, portfolio::Portfolio, tls::Tls};
use qfrac::instances::{Family, Spec, generate};
use qfrac::ndarray::array;
use qfrac::{Relaxation, Settings};
use std::ffi::c_int;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

// SAFETY: these are OpenBLAS's own functions, with plain integers.
unsafe extern "C" {
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(threads: c_int);
}

/// Starts a solve and waits until it is in its callback, where it stays until the sender is dropped.
fn paused_solve() -> (Sender<()>, std::thread::JoinHandle<()>) {
    let ((entered, has_entered), (resume, resumed)) = (channel(), channel());
    let resumed: Mutex<Receiver<()>> = Mutex::new(resumed);
    let settings = Settings::default().on_progress(move |_| {
        let _ = entered.send(());
        let _ = resumed.lock().unwrap().recv();
        ControlFlow::Break(())
    });
    let problem = generate(&Spec::new(Family::AmaralBomze, 40, 1)).unwrap();
    let thread = std::thread::spawn(move || drop(qfrac::solve(&problem, &settings).unwrap()));
    has_entered.recv().unwrap();
    (resume, thread)
}

#[test]
fn the_hosts_blas_threads_are_left_as_they_were() {
    openblas_set_num_threads(3);
    // A build of OpenBLAS without threads stays at 1.
    let host = openblas_get_num_threads();
    let check = |after: &str| assert_eq!(openblas_get_num_threads(), host, "after {after}");

    let problem = generate(&Spec::new(Family::AmaralBomze, 4, 1)).unwrap();
    let solution = qfrac::solve(&problem, &Settings::default().certificate(true)).unwrap();
    check("solve");
    qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap();
    check("verify");
    qfrac::bound(&problem, Relaxation::Dnn, &Settings::default()).unwrap();
    check("bound");
    qfrac::solve(&problem, &Settings::default().rel_gap(-1.0)).unwrap_err();
    check("an error");

    let (data, settings) = (array![[0.03, 0.02], [0.04, -0.01], [-0.01, 0.03]], applications::settings());
    Portfolio::new(data.clone()).model(&settings).unwrap().solve(&settings).unwrap();
    Tls::new(data, array![1.0, 2.0, 4.0]).model().unwrap().solve(&settings).unwrap();
    Eicp::new(array![[2.0, -1.0], [-1.0, 1.0]]).model().unwrap().solve(&settings).unwrap();
    check("the applications");

    // The solve that began first also ends first, so it must not be the one that puts the setting back.
    for (resume, thread) in [paused_solve(), paused_solve()] {
        assert_eq!(openblas_get_num_threads(), 1);
        drop(resume);
        thread.join().unwrap();
    }
    check("two solves at once");
}

#[test]
fn a_table_is_read_through_this_crate() {
    let table = qfrac::data::Table::read(b"a;b\n1,5;2\n", &Default::default()).unwrap();
    let numbers = table.numbers(&table.number_columns(), &[table.rows(None, None).unwrap()]).unwrap();
    assert_eq!(numbers.values, array![[1.5, 2.0]]);
}
