//! Whole runs on one thread, each within 10⁻⁶ of its independent answer.

#![allow(missing_docs, reason = "Criterion's macros make public functions")]

use chirp_bench::baseline;
use chirp_bench::workloads::{Workload, chorus_offset_hz, distance};
use chirp_core::{Method, Parameter, Quantity};
use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

const TARGET: f64 = 1e-6;
/// About the loosest tolerance at which `ode_solvers` meets the target.
const BASELINE_TOLERANCE: f64 = 1e-9;

fn runs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("run");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let workloads = [Workload::chorus(1024), Workload::psyche(), Workload::four_spins(), Workload::six_spins()];
    let workloads = workloads.map(Result::unwrap);
    let chorus = &workloads[0];
    let slower = [(chorus, Method::Dopri5), (chorus, Method::WeiNorman)];
    for (workload, method) in workloads.iter().map(|workload| (workload, Method::Auto)).chain(slower) {
        let simulation = workload.simulation().method(method).tolerance(TARGET);
        assert!(workload.error(&simulation.run().unwrap()) <= TARGET);
        group.throughput(Throughput::Elements(workload.members as u64));
        group.bench_function(format!("{}/{method}", workload.name), |bencher| bencher.iter(|| simulation.run()));
    }

    let members = (0..chorus.members).step_by(baseline::STRIDE);
    let solve = |member| baseline::chorus(chorus_offset_hz(member), BASELINE_TOLERANCE).unwrap();
    assert!(members.clone().all(|member| distance(&solve(member), &chorus.answer[3 * member..][..3]) <= TARGET));
    group.throughput(Throughput::Elements(members.len() as u64));
    group.bench_function("chorus/ode_solvers", |bencher| {
        bencher.iter(|| members.clone().map(solve).collect::<Vec<_>>());
    });
}

/// The derivatives by six parameters of each of the three pulses. Forward differences would take 19 runs.
fn gradients(criterion: &mut Criterion) {
    use Quantity::{BandwidthHz, CarrierHz, Centre, Duration, Phase, RfHz};
    let quantities = [RfHz, BandwidthHz, Duration, Phase, Centre, CarrierHz];
    let parameters = (0..3).flat_map(|pulse| quantities.map(|quantity| Parameter::new(pulse, quantity)));
    let mut group = criterion.benchmark_group("gradient");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let mut pair = Workload::excitation(2, 64).unwrap();
    pair.sequence = (0..2).fold(pair.sequence.clone(), |sequence, _| sequence.pulse(pair.sequence.pulses()[0].clone()));
    for workload in
        [Workload::chorus(16).unwrap(), Workload::chorus(241).unwrap(), Workload::chorus(1024).unwrap(), pair]
    {
        let (plain, name) = (workload.simulation(), format!("{} × {}", workload.name, workload.members));
        let exact = plain.clone().differentiate(parameters.clone());
        group.bench_function(format!("{name}/exact"), |bencher| bencher.iter(|| exact.run().unwrap()));
        group.bench_function(format!("{name}/19 runs"), |bencher| {
            bencher.iter(|| [(); 19].map(|()| plain.run().unwrap()));
        });
    }
}

fn one_thread() -> Criterion {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    Criterion::default()
}

criterion_group!(name = benches; config = one_thread(); targets = runs, gradients);
criterion_main!(benches);
