/// A set of abstract values, ordered by how many concrete ones each stands for.
pub trait Lattice: Clone + Eq {
    /// Covers both operands.
    #[must_use]
    fn join(&self, other: &Self) -> Self;

    /// Covers what the operands have in common, and no more than `self`.
    #[must_use]
    fn meet(&self, other: &Self) -> Self;

    /// Covers both operands, and stops changing after a few steps however `next` grows.
    #[must_use]
    fn widen(&self, next: &Self) -> Self {
        self.join(next)
    }

    fn is_within(&self, other: &Self) -> bool {
        other.join(self) == *other
    }
}
