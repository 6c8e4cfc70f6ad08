//! Tables of numbers as CSV.

use std::io::{self, Write};

/// Streams rows under a header. Each number has the fewest digits that read back as exactly that number.
pub(crate) struct Writer<'a> {
    csv: csv::Writer<&'a mut dyn Write>,
    digits: ryu::Buffer,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(out: &'a mut dyn Write, header: impl IntoIterator<Item = impl AsRef<[u8]>>) -> io::Result<Self> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(header).map_err(cause)?;
        Ok(Self { csv, digits: ryu::Buffer::new() })
    }

    pub(crate) fn row(&mut self, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
        for value in values {
            // Adding zero turns −0 into 0.
            let text = self.digits.format(value + 0.0);
            self.csv.write_field(text.strip_suffix(".0").unwrap_or(text)).map_err(cause)?;
        }
        self.csv.write_record(None::<&[u8]>).map_err(cause)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn cause(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(inner) => io::Error::new(inner.kind(), error),
        _ => io::Error::other(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_quoted_and_numbers_keep_every_digit() {
        let mut bytes = Vec::new();
        let mut writer = Writer::new(&mut bytes, ["a,\"b\"", "c", "d", "e"]).unwrap();
        writer.row([-150000.0, -0.0, 0.1 + 0.2, 1e-17]).unwrap();
        writer.finish().unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), "\"a,\"\"b\"\"\",c,d,e\n-150000,0,0.30000000000000004,1e-17\n");
    }
}
