//! Columns that a rule of dashes marks, as `sqlite3 -column` prints them. There a blank parts no
//! cells, and an empty cell leaves no trace but its place.

use std::ops::Range;

use unicode_width::UnicodeWidthChar;

/// Where the dashes of each column stand.
pub(super) struct Rule(Vec<Range<usize>>);

impl Rule {
    pub fn of(line: &[u8]) -> Option<Self> {
        let mut columns = Vec::new();
        let mut at = 0;
        for run in line.trim_ascii_end().chunk_by(|one, next| one == next) {
            match run[0] {
                b'-' => columns.push(at..at + run.len()),
                b' ' => {}
                _ => return None,
            }
            at += run.len();
        }
        (columns.len() > 1).then_some(Self(columns))
    }

    /// Moves the columns if `line` is another rule for as many, as where two prints have been joined.
    pub fn follow(&mut self, line: &[u8]) {
        if let Some(rule) = Self::of(line).filter(|rule| rule.0.len() == self.0.len()) {
            *self = rule;
        }
    }

    /// The bytes of each cell of `line`, if each stands in its own column. Some programs count the
    /// characters of a cell when they pad it, and others how wide those are on a screen.
    pub fn cut(&self, line: &[u8]) -> Option<Vec<Range<usize>>> {
        let widths: [fn(char) -> usize; 2] = [|_| 1, |character| character.width().unwrap_or(1)];
        let cuts = widths.into_iter().filter_map(|width| self.cut_by(line, width));
        cuts.max_by_key(|cells| cells.iter().filter(|cell| !cell.is_empty()).count())
    }

    fn cut_by(&self, line: &[u8], width: fn(char) -> usize) -> Option<Vec<Range<usize>>> {
        let Self(columns) = self;
        let characters = line.trim_ascii_end().utf8_chunks().flat_map(|chunk| {
            let valid = chunk.valid().chars().map(|character| (character, character.len_utf8()));
            valid.chain(chunk.invalid().iter().map(|_| ('?', 1)))
        });
        let mut cells = vec![0..0; columns.len()];
        let (mut column, mut place, mut byte) = (0, 0, 0);
        for (character, len) in characters {
            // A mark without width belongs to the character before it.
            if character != ' ' && width(character) > 0 {
                while column + 1 < columns.len() && place >= columns[column].end {
                    column += 1;
                }
                if place < columns[column].start {
                    return None;
                }
            }
            if character != ' ' {
                let cell = &mut cells[column];
                *cell = if cell.end == 0 { byte } else { cell.start }..byte + len;
            }
            place += width(character);
            byte += len;
        }
        Some(cells)
    }
}
