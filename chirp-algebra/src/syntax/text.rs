//! From text to tokens, within limits.

use std::cell::Cell;

use proc_macro2::{TokenStream, TokenTree};

use super::TextError;

/// The longest text that is read, in bytes.
const MAX_TEXT: usize = 1 << 20;

/// The deepest nesting of brackets.
const MAX_NESTING: usize = 32;

/// Refuses deep nesting without recursing, so that the parsers may.
pub(super) fn check_nesting(tokens: &TokenStream) -> syn::Result<()> {
    let mut open = vec![tokens.clone().into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            None => drop(open.pop()),
            Some(TokenTree::Group(group)) if open.len() > MAX_NESTING => {
                let message = format!("brackets are nested more than {MAX_NESTING} deep");
                return Err(syn::Error::new(group.span_open(), message));
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
        }
    }
    Ok(())
}

/// Gives the tokens of `text` to `read`, and locates any error in the text. Not for use within a macro.
pub(crate) fn read_text<T: Send>(
    text: &str,
    read: impl Fn(TokenStream) -> syn::Result<T> + Sync,
) -> Result<T, TextError> {
    if text.len() > MAX_TEXT {
        let message = format!("the text has {} bytes, and the limit is {MAX_TEXT}", text.len());
        return Err(TextError { message, span: 0..0 });
    }
    // Each replacement has as many bytes as the original, which keeps positions true.
    let text = text.replace('\u{2212}', "-  ").replace('\u{feff}', "   ").replace('\u{a0}', "  ");
    let text = text.replace("\r\n", " \n").replace('\r', "\n");
    let work = || tokenise(&text).and_then(&read).map_err(|error| locate(&error, &text));
    if may_keep(&text) { work() } else { on_scratch_thread(work) }
}

/// Starting a thread takes as long as a small simulation, so each thread keeps a little text instead.
fn may_keep(text: &str) -> bool {
    const MOST_KEPT: usize = 1 << 20;
    const OVERHEAD: usize = 200;
    thread_local!(static KEPT: Cell<usize> = const { Cell::new(0) });
    let total = KEPT.get() + text.len() + OVERHEAD;
    KEPT.set(total.min(MOST_KEPT));
    total < MOST_KEPT
}

/// proc-macro2 keeps all text that a thread has tokenised until that thread ends.
pub(crate) fn on_scratch_thread<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| match std::thread::Builder::new().spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}

fn tokenise(text: &str) -> syn::Result<TokenStream> {
    let tokens = text.parse().map_err(|error: proc_macro2::LexError| {
        let message = match text.get(error.span().byte_range().start..).and_then(|rest| rest.chars().next()) {
            Some(bracket @ ('(' | '[' | '{' | ')' | ']' | '}')) => format!("this `{bracket}` has no partner"),
            Some(other) => format!("cannot read the text from `{}` on", other.escape_debug()),
            None => "the text ends too soon".to_owned(),
        };
        syn::Error::new(error.span(), message)
    })?;
    check_nesting(&tokens)?;
    Ok(tokens)
}

fn locate(error: &syn::Error, text: &str) -> TextError {
    let span = error.span();
    let mut bytes = span.byte_range();
    if span.source_text().is_none() {
        bytes = text.trim_end().len()..text.trim_end().len();
    } else if bytes.is_empty() {
        bytes.end += text.get(bytes.start..).and_then(|rest| rest.chars().next()).map_or(0, char::len_utf8);
    }
    TextError { message: error.to_string(), span: bytes }
}
