//! The fourth-order commutator-free Magnus method (Blanes and Moan), for a system of any structure.

use super::Leg;
use crate::Result;
use crate::integrate::Batch;
use crate::integrate::schedule::Event;

/// √3/6: how far the two Gauss nodes lie from the middle of a step.
const NODE: f64 = 0.288_675_134_594_812_9;

pub(crate) fn commutator_free(batch: &mut Batch<'_>, plan: &[Event<Leg>], level: usize) -> Result<()> {
    let timeline = &batch.problem.timeline;
    let mut at_nodes = [batch.fields.clone(), batch.fields.clone()];
    for event in plan {
        match event {
            Event::Stop(stop) => batch.stop(*stop)?,
            Event::Evolve(Leg { span, steps: 0, .. }) => batch.step_exactly(span)?,
            Event::Evolve(Leg { span, steps, .. }) => {
                let piece = &timeline.pieces[span.piece];
                let step = span.length() / (steps * level) as f64;
                for middle in (0..steps * level).map(|index| span.from + (index as f64 + 0.5) * step) {
                    timeline.fields(piece, middle - NODE * step, &mut at_nodes[0])?;
                    timeline.fields(piece, middle + NODE * step, &mut at_nodes[1])?;
                    // Each half is an exact step, under fields that lean toward its own end.
                    for lean in [2.0 * NODE, -2.0 * NODE] {
                        for (field, (early, late)) in batch.fields.iter_mut().zip(at_nodes[0].iter().zip(&at_nodes[1]))
                        {
                            *field = early * (0.5 + lean) + late * (0.5 - lean);
                        }
                        batch.equations.set(piece.gradient, &batch.fields);
                        batch.taylor.evolve(&batch.equations, step / 2.0, &mut batch.state);
                    }
                }
            }
        }
    }
    Ok(())
}
