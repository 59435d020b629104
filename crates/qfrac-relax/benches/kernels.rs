//! The splitting's iteration and its kernels, beside the machine's matrix-product and memory rates.

#[path = "../tests/simplex/mod.rs"]
mod simplex;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use ndarray::Array2;
use qfrac_linalg::kernels::{axpy, dot, packed_offset, unpack};
use qfrac_linalg::{eigh, gemm};
use qfrac_relax::lifted::{Relaxed, Splitting};
use std::hint::black_box;
use std::time::{Duration, Instant};

const ORDERS: [usize; 3] = [75, 200, 1000];
/// The iterations timed come after the rank has fallen and before the iteration has converged.
const SKIPPED: usize = 60;
const TIMED: usize = 40;

/// Throughput in elements is floating-point operations.
fn rates(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("rates");
    for order in ORDERS {
        let (a, mut out) = (simplex::problem(order, 1).1.remove(0).matrix, Array2::zeros((order, order)));
        group.throughput(Throughput::Elements(2 * order.pow(3) as u64));
        group.bench_function(BenchmarkId::new("product", order), |b| {
            b.iter(|| gemm(out.view_mut(), false, 1.0, a.view(), a.view()))
        });
        group.bench_function(BenchmarkId::new("eigh", order), |b| b.iter(|| eigh(black_box(a.view()))));

        // As much memory as an iteration of this order touches.
        let len = packed_offset(order);
        let (large, mut packed) = (vec![1.0_f64; 20 * len], vec![1.0_f64; len]);
        group.throughput(Throughput::Bytes(8 * large.len() as u64));
        group.bench_function(BenchmarkId::new("read", order), |b| b.iter(|| dot(black_box(&large[..]), &large[..])));
        let history = vec![1.0_f32; len];
        group.throughput(Throughput::Bytes(20 * len as u64));
        group.bench_function(BenchmarkId::new("axpy", order), |b| {
            b.iter(|| axpy(&mut packed, 1e-9, black_box(&history[..])))
        });
        group.throughput(Throughput::Bytes(24 * len as u64));
        group.bench_function(BenchmarkId::new("unpack", order), |b| {
            b.iter(|| unpack(black_box(&packed), out.view_mut()))
        });
    }
}

fn iteration(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("iteration");
    for (order, forms) in [(75, 10), (200, 1), (1000, 1)] {
        let (set, targets) = simplex::problem(order, forms);
        let mut start = Splitting::new(&set.region(&[]), &targets, &Relaxed::default()).unwrap();
        let mut warm = None;
        group.bench_function(BenchmarkId::new(format!("{forms}-forms"), order), |b| {
            let warm = warm.get_or_insert_with(|| {
                (0..SKIPPED).for_each(|_| start.step().unwrap());
                let warm = start.relaxed();
                let mut trial = Splitting::new(&set.region(&[]), &targets, &warm).unwrap();
                for steps in [TIMED / 4, TIMED] {
                    (0..steps).for_each(|_| trial.step().unwrap());
                    println!("rank {}", trial.relaxed().points.nrows());
                }
                warm
            });
            b.iter_custom(|count| {
                let mut splitting = Splitting::new(&set.region(&[]), &targets, warm).unwrap();
                (0..TIMED / 4).for_each(|_| splitting.step().unwrap());
                let clock = Instant::now();
                (0..TIMED).for_each(|_| splitting.step().unwrap());
                clock.elapsed().mul_f64(count as f64 / TIMED as f64)
            });
        });
    }
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(500));
    targets = rates, iteration
}
criterion_main!(kernels);
