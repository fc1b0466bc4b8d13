//! The [`Problem`] trait.

use super::{Bilinear, Meter, Sharded};
use crate::operator::Scale;
use crate::{Operator, Prox, Real};

/// A variational inequality: find z\* with ⟨F(z\*), z − z\*⟩ + g(z) − g(z\*) ≥ 0 for all z.
///
/// [`Vi`](super::Vi) makes one from an operator and a prox. Implement the trait to offer more.
#[diagnostic::on_unimplemented(
    note = "to make a problem from an operator, write `Vi::new(operator, prox)`"
)]
pub trait Problem<T: Real = f64>: Sync {
    /// The operator F.
    fn operator(&self) -> &dyn Operator<T>;

    /// The constraints and penalties g.
    fn prox(&self) -> &dyn Prox<T>;

    /// Writes the default start to `z`, which holds zeros. A run projects it onto the constraints,
    /// and measures every residual relative to the one there.
    fn cold_start(&self, _z: &mut [T]) {}

    /// The primal value at `z`: for a saddle problem, the worst case over the second player.
    fn value(&self, _z: &[T]) -> Option<f64> {
        None
    }

    /// The duality gap at `z`.
    fn gap(&self, _z: &[T]) -> Option<f64> {
        None
    }

    /// The stationarity gap ‖z − prox(z − F(z))‖, with a step of 1 as papers report it. It is ‖F(z)‖
    /// without a prox, and so ‖∇Φ(x)‖ for a [reduced](Self::reduced) problem without one.
    ///
    /// Further coordinates of `z` are ignored, and too few give NaN.
    fn stationarity(&self, z: &[T]) -> f64 {
        let (operator, prox) = (self.operator(), self.prox());
        let Some(z) = z.get(..operator.dim()) else {
            return f64::NAN;
        };
        let mut evaluation = vec![T::zero(); z.len()];
        operator.apply(z, &mut evaluation);
        let mut meter = Meter::new(Scale::new().then(z.len(), 1.0), prox);
        meter.read(prox, z, &evaluation).residual()
    }

    /// The problem that is left when the maximising player answers exactly.
    fn reduced(&self) -> Option<&dyn Reduced<T>> {
        None
    }

    /// For min_x max_y f(x, y), with f smooth and strongly concave in y: overwrites `out` with
    /// F(`z`), and returns f(`z`) without the penalties of g.
    ///
    /// Offer it when f is not convex in x. [`solve`](crate::solve) then descends on max_y f, and so
    /// ends no worse for x than it began. That takes an operator with the two
    /// [blocks](Operator::blocks) x and y, at most a ridge on y (which may be the source of the
    /// concavity), and a prox that knows its [penalty](Prox::penalty), as the stock ones do.
    fn nested_objective(&self, _z: &[T], _out: &mut [T]) -> Option<f64> {
        None
    }

    /// This problem as a saddle problem with a bilinear coupling.
    fn as_bilinear(&self) -> Option<&dyn Bilinear<T>> {
        None
    }

    /// Calls `visit(offset, piece)` on pieces of F(`z`) that cover it once and cut no block of the
    /// prox, and returns `true`. A run then measures its residual without room for all of F.
    fn visit_pieces(&self, _z: &[T], _visit: &mut dyn FnMut(usize, &[T])) -> bool {
        false
    }

    /// This problem as shards on workers. A wrapper of a [`Sharded`] problem must pass this on.
    fn as_sharded(&self) -> Option<&Sharded<'_, T>> {
        None
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Real, P: Problem<T> + ?Sized> Problem<T> for $pointer {
            fn operator(&self) -> &dyn Operator<T> {
                (**self).operator()
            }
            fn prox(&self) -> &dyn Prox<T> {
                (**self).prox()
            }
            fn cold_start(&self, z: &mut [T]) {
                (**self).cold_start(z);
            }
            fn value(&self, z: &[T]) -> Option<f64> {
                (**self).value(z)
            }
            fn gap(&self, z: &[T]) -> Option<f64> {
                (**self).gap(z)
            }
            fn stationarity(&self, z: &[T]) -> f64 {
                (**self).stationarity(z)
            }
            fn reduced(&self) -> Option<&dyn Reduced<T>> {
                (**self).reduced()
            }
            fn nested_objective(&self, z: &[T], out: &mut [T]) -> Option<f64> {
                (**self).nested_objective(z, out)
            }
            fn as_bilinear(&self) -> Option<&dyn Bilinear<T>> {
                (**self).as_bilinear()
            }
            fn visit_pieces(&self, z: &[T], visit: &mut dyn FnMut(usize, &[T])) -> bool {
                (**self).visit_pieces(z, visit)
            }
            fn as_sharded(&self) -> Option<&Sharded<'_, T>> {
                (**self).as_sharded()
            }
        }
    )*};
}

forward!(&P, Box<P>);

/// min_x Φ(x), where Φ(x) = max_y f(x, y) and x is the first coordinates of a saddle problem.
///
/// Its operator is ∇Φ, with Φ as its [potential](Operator::potential).
pub trait Reduced<T: Real = f64>: Problem<T> {
    /// Overwrites `z` with `x` and the maximiser for `x`.
    fn lift(&self, x: &[T], z: &mut [T]);
}
