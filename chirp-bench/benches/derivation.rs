//! From a declaration to its Wei-Norman kernels. `build-times` measures the same within a user's build.

#![allow(missing_docs, reason = "Criterion's macros make public functions")]

use chirp_algebra::kernels::Kernels;
use chirp_algebra::{Declaration, Derivation};
use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};

fn wei_norman(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("derive");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (algebra, spins) in
        [("su(2)", "A = 1/2"), ("su(4)", "A = 1/2, B = 1/2"), ("su(8)", "A = 1/2, B = 1/2, C = 1/2")]
    {
        for basis in ["cartesian", "ladder"] {
            let text = format!("struct S {{ spins: [{spins}], basis: {basis}, derive: [wei_norman] }}");
            let declaration = Declaration::parse_all(text.parse().unwrap()).unwrap().remove(0);
            group.bench_function(format!("{algebra}/{basis}"), |bencher| {
                bencher.iter(|| Kernels::new(&Derivation::new(&declaration).unwrap()));
            });
        }
    }
}

criterion_group!(benches, wei_norman);
criterion_main!(benches);
