//! The systems whose equations are compiled in. Any other is derived when it is run.

use chirp_core::{Kernel, Model, Molecule, spin_system};

spin_system! {
    struct One { spins: [A = 1/2], derive: [liouville, wei_norman] }
}

spin_system! {
    struct Two { spins: [A = 1/2, B = 1/2], derive: [liouville, wei_norman] }
}

spin_system! {
    struct Three { spins: [A = 1/2, B = 1/2, C = 1/2] }
}

spin_system! {
    struct SpinOne { spins: [A = 1], derive: [liouville, wei_norman] }
}

/// What the declarations above derive Wei-Norman equations for.
pub(crate) const WEI_NORMAN_SCOPE: &str =
    "here it covers coupled groups of one or two spins-1/2 and a lone spin 1, without relaxation or `max_spins`";

/// The molecule's equations, with a generated kernel for each group of spins that has one.
pub(crate) fn model(molecule: &Molecule) -> chirp_core::Result<Model> {
    molecule.model_with(&[Kernel::of::<One>(), Kernel::of::<Two>(), Kernel::of::<Three>(), Kernel::of::<SpinOne>()])
}
