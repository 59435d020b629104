//! The proofs and splits of one search, from which its certificate's tree is cut.

/// The root is record 0.
pub struct Records<Split, Proof> {
    records: Vec<Record<Split, Proof>>,
    bytes: usize,
}

struct Record<Split, Proof> {
    /// With the bound that it gives, and its memory.
    proof: Option<(Proof, f64, usize)>,
    /// With the first of its two children.
    split: Option<(Split, usize)>,
}

/// A node of a tree in preorder.
pub enum Entry<Split, Proof> {
    Split(Split),
    Proof(Proof),
}

impl<Split, Proof> Record<Split, Proof> {
    const EMPTY: Self = Self { proof: None, split: None };
}

impl<Split, Proof> Records<Split, Proof> {
    pub fn new() -> Self {
        Self { records: vec![Record::EMPTY], bytes: 0 }
    }

    /// The memory that the proofs and splits hold.
    pub fn bytes(&self) -> usize {
        self.bytes + self.records.len() * size_of::<Record<Split, Proof>>()
    }

    /// Keeps the proof if it is the best for its node.
    pub fn prove(&mut self, node: usize, bound: f64, proof: Proof, bytes: usize) {
        let kept = &mut self.records[node].proof;
        if kept.as_ref().is_none_or(|(_, old, _)| bound > *old) {
            self.bytes = self.bytes + bytes - kept.replace((proof, bound, bytes)).map_or(0, |old| old.2);
        }
    }

    /// Splits a node, and returns the first of its two children.
    pub fn split(&mut self, node: usize, split: Split, bytes: usize) -> usize {
        let first = self.records.len();
        self.records[node].split = Some((split, first));
        self.records.extend([Record::EMPTY, Record::EMPTY]);
        self.bytes += bytes;
        first
    }

    /// The smallest tree that proves `bound`; empty if there is none.
    pub fn into_tree(mut self, bound: f64) -> Vec<Entry<Split, Proof>> {
        let (mut tree, mut pending) = (Vec::new(), vec![0]);
        while let Some(node) = pending.pop() {
            match std::mem::replace(&mut self.records[node], Record::EMPTY) {
                Record { proof: Some((proof, proven, _)), .. } if proven >= bound => tree.push(Entry::Proof(proof)),
                Record { split: Some((split, first)), .. } => {
                    tree.push(Entry::Split(split));
                    pending.extend([first + 1, first]);
                }
                _ => return Vec::new(),
            }
        }
        tree
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn proofs(bound: f64) -> Vec<char> {
        let mut records = Records::new();
        records.prove(0, 1.0, 'r', 10);
        let first = records.split(0, '/', 0);
        records.prove(first, 3.0, 'a', 10);
        records.prove(first, 2.0, 'x', 99);
        records.prove(first + 1, 2.0, 'b', 10);
        assert_eq!(records.bytes, 30);
        records.into_tree(bound).into_iter().map(|(Entry::Split(name) | Entry::Proof(name))| name).collect()
    }

    #[test]
    fn the_tree_is_no_larger_than_its_bound_needs() {
        assert_eq!([proofs(1.0), proofs(2.0), proofs(2.5)], [vec!['r'], vec!['/', 'a', 'b'], vec![]]);
    }
}
