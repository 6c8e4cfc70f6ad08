//! The order of events in a run.

use std::ops::Range;

use num_complex::Complex64;

use super::Problem;
use crate::sequence::Piece;

/// An interval within one piece, in seconds from the piece's start.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) piece: usize,
    pub(crate) from: f64,
    pub(crate) to: f64,
    /// The panel that it lies in, if the method uses panels and the field varies.
    pub(crate) panel: Option<usize>,
    /// The output times strictly inside it, for a method that interpolates.
    pub(crate) records: Range<usize>,
}

impl Span {
    pub(crate) fn whole(index: usize, piece: &Piece) -> Self {
        Self { piece: index, from: 0.0, to: piece.length(), panel: None, records: 0..0 }
    }

    pub(crate) fn length(&self) -> f64 {
        self.to - self.from
    }
}

/// Something that needs the state itself, at one instant.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stop {
    /// The timeline's filter of this index.
    Filter(usize),
    /// The output time of this index.
    Record(usize),
    /// A parameter moves a jump in the field at the start of this piece.
    MovingJump(usize),
    /// A parameter may move the end of the run.
    MovingEnd,
}

#[derive(Clone, Debug)]
pub(crate) enum Event<E = Span> {
    Evolve(E),
    Stop(Stop),
}

/// Puts stops between `spans`, which cover the timeline in order. A span is cut at the output times, unless the
/// method `interpolates` within its piece.
pub(crate) fn schedule(
    problem: &Problem<'_>,
    spans: impl IntoIterator<Item = Span>,
    interpolates: impl Fn(&Piece) -> bool,
) -> Vec<Event> {
    let (timeline, times) = (&problem.timeline, &problem.times);
    let mut events = Vec::new();
    let (mut filter, mut record) = (0, 0);
    let mut stop_at = |time: f64, events: &mut Vec<Event>, record: &mut usize| {
        while timeline.filters.get(filter).is_some_and(|next| next.time <= time) {
            events.push(Event::Stop(Stop::Filter(filter)));
            filter += 1;
        }
        while times.get(*record).is_some_and(|&next| next <= time) {
            events.push(Event::Stop(Stop::Record(*record)));
            *record += 1;
        }
    };
    let mut impulses = vec![Complex64::ZERO; problem.channels()];
    for mut span in spans {
        let piece = &timeline.pieces[span.piece];
        if span.from == 0.0 {
            stop_at(piece.start, &mut events, &mut record);
            if (0..timeline.parameters()).any(|parameter| timeline.field_impulses(span.piece, parameter, &mut impulses))
            {
                events.push(Event::Stop(Stop::MovingJump(span.piece)));
            }
        }
        let is_inside = |time: &&f64| **time < piece.end && **time - piece.start < span.to;
        let inside = record..record + times[record..].iter().take_while(is_inside).count();
        record = inside.end;
        if interpolates(piece) {
            span.records = inside;
        } else {
            for index in inside {
                let cut = times[index] - piece.start;
                if cut > span.from {
                    events.push(Event::Evolve(Span { to: cut, ..span.clone() }));
                    span.from = cut;
                }
                events.push(Event::Stop(Stop::Record(index)));
            }
        }
        events.push(Event::Evolve(span));
    }
    if timeline.parameters() > 0 && problem.settings.times.is_none() {
        events.push(Event::Stop(Stop::MovingEnd));
    }
    stop_at(f64::INFINITY, &mut events, &mut record);
    events
}
