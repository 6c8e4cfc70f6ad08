//! Stepping allocates nothing, and averaging keeps nothing for each member.

use chirp_core::{Ensemble, Envelope, Gradient, Method, Model, Pulse, Sequence, Simulation, spin_system};

spin_system! {
    struct Pair { spins: [P = 1/2, Q = 1/2], derive: [liouville, wei_norman] }
}

/// What this thread allocates during a run. It is the pool's only thread, so it sees everything.
fn measure(simulation: &Simulation<'_>) -> allocation_counter::AllocationInfo {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        // The first run also unpacks the system's tables.
        simulation.run().unwrap();
        allocation_counter::measure(|| drop(simulation.run().unwrap()))
    })
}

fn pair(offset: f64) -> Model {
    let parameters = |c: &chirp_core::Controls| PairParameters {
        offset_p: c.offset() + offset,
        offset_q: c.offset(),
        rf: c.rf(0),
        j_p_q: 10.0,
    };
    Model::new::<Pair>(parameters).unwrap()
}

#[test]
fn forty_times_the_steps_allocate_no_more() {
    let pulse = Pulse::chirp(1e-3, 2e3).envelope(Envelope::Wurst { n: 4.0 }).rf_hz(500.0).build().unwrap();
    let sequence = Sequence::new().pulse(pulse);
    for method in [Method::Dopri5, Method::WeiNorman] {
        let [few, many] = [1e3, 4e6].map(pair);
        let run = |model| Simulation::new(model, &sequence).initial("Px").method(method).times([2e-4, 7e-4, 1e-3]);
        assert!(run(&few).step_budget(500).run().is_ok(), "{method} takes over 500 steps");
        assert!(run(&many).step_budget(20_000).run().is_err(), "{method} takes under 20,000 steps");
        let [few, many] = [&few, &many].map(|model| measure(&run(model)).count_total);
        assert!(few > 0, "the counter is not counting");
        assert_eq!(few, many, "{method}");
    }
}

#[test]
fn a_generated_right_hand_side_allocates_nothing() {
    let parameters = PairParameters { offset_p: 1.0, offset_q: 2.0, rf: 3.0.into(), j_p_q: 4.0 };
    let counted = allocation_counter::measure(|| {
        let mut derivative = [0.0; 15];
        Pair::rhs(std::hint::black_box(&parameters), &[1.0; 15], &mut derivative);
        std::hint::black_box(derivative);
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn memory_does_not_grow_with_the_members_of_an_average() {
    let (model, sequence) = (pair(1e3), Sequence::new().gradient(Gradient::new(0.0, 1e-4, 1e3).unwrap()));
    let peak = |slices| {
        measure(&Simulation::new(&model, &sequence).initial("Px").ensemble(Ensemble::new().slices(slices).unwrap()))
            .bytes_max
    };
    assert!(peak(1 << 20) < peak(1 << 16) + 100_000);
}
