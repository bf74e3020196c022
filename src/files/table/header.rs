//! The header of a table: its names, and which of its columns matter.

use super::names::{before_unit, ends_as_ids_do, is_plan_id, is_unnamed, plain};
use super::records::Records;
use super::ruled::Rule;
use crate::files::encoding::{self, is_blank};
use crate::files::error::quoted;
use crate::files::{FileError, IdKind, ReadOptions};

/// The columns that matter. All but the last are required.
pub(super) const NAMES: [&str; 5] = ["direction", "x", "y", "cost", "id"];
pub(super) const REQUIRED: usize = 4;
pub(super) const COST: usize = 3;
pub(super) const ID: usize = 4;
/// An error lists no more of a header's names.
const MAX_LISTED: usize = 20;

/// What the table calls each required column, as names are compared.
pub(super) type Wanted = [String; REQUIRED];

pub(in crate::files) struct Header {
    pub(super) delimiter: u8,
    /// The rows up to and including the header.
    pub(super) rows: usize,
    pub(super) width: usize,
    /// Where each of `NAMES` stands.
    pub(super) columns: [Option<usize>; 5],
    /// Whether runs of spaces line the columns up.
    pub(super) is_aligned: bool,
    /// The rule of dashes below it, if one marks the columns.
    pub(super) rule: Option<Rule>,
    /// Whether its first name is quoted.
    pub(super) is_quoted: bool,
    /// Whether each row begins with a name that the header lacks. `columns` then count it.
    pub(super) has_row_names: bool,
    names: Vec<String>,
    wanted: Wanted,
    /// Whether the ids come from a column that is neither `id` nor named by the caller.
    pub(super) infers_ids: bool,
    pub(super) line: u64,
    /// Whether it begins with `#`, as numpy writes it. A plain header below makes that a comment.
    is_comment: bool,
    /// Whether some required name has a unit after it, or more marks before it than numpy writes.
    has_units: bool,
    repeated: Option<(usize, &'static str)>,
}

impl Header {
    pub(super) fn of_row(records: &Records, delimiter: u8, rows: usize, wanted: &Wanted) -> Self {
        let mut names: Vec<String> = records.cells().map(String::from).collect();
        let is_aligned = delimiter == b' ' && names[..names.len() - 1].iter().any(String::is_empty);
        if is_aligned {
            names.retain(|name| !name.is_empty());
        }
        if delimiter == b' ' {
            // Between spaces, a comment's mark stands in a cell of its own, and so does a unit.
            names.drain(..usize::from(names.first().is_some_and(|name| name == "#")));
            names.dedup_by(|unit, name| {
                let is_unit = before_unit(unit) == Some("");
                name.extend([" ", unit].into_iter().filter(|_| is_unit));
                is_unit
            });
        }
        Self { is_aligned, ..Self::of_names(names, records, delimiter, rows, wanted) }
    }

    /// `records` has been cut by the `rule`.
    pub(super) fn under_rule(records: &Records, rule: Rule, rows: usize, wanted: &Wanted) -> Self {
        let names = records.cells().map(String::from).collect();
        let header = Self::of_names(names, records, b' ', rows, wanted);
        Self { is_aligned: true, rule: Some(rule), ..header }
    }

    fn of_names(
        names: Vec<String>,
        records: &Records,
        delimiter: u8,
        rows: usize,
        wanted: &Wanted,
    ) -> Self {
        let mut header = Self {
            delimiter,
            rows,
            width: names.len(),
            columns: [None; 5],
            is_aligned: false,
            rule: None,
            is_quoted: records.raw.starts_with(b"\""),
            has_row_names: false,
            names,
            wanted: wanted.clone(),
            infers_ids: false,
            line: records.line,
            is_comment: false,
            has_units: false,
            repeated: None,
        };
        for (field, name) in wanted.iter().enumerate() {
            let has_unit = |other: &str| before_unit(other) == Some(name);
            let is_marked = |other: &str| other.trim_start_matches(['#', ' ']) == name;
            if !header.place(field, |other| other == name) {
                header.has_units |= header.place(field, has_unit) || header.place(field, is_marked);
            }
        }
        let first = records.cell(0);
        header.is_comment = first.starts_with('#')
            && first != "#"
            && (header.name(0) == NAMES[ID] || wanted.contains(&header.name(0)));
        header
    }

    /// Finds the ids too, and refuses a header that lacks a column or has one twice.
    pub(super) fn complete(mut self, options: &ReadOptions) -> Result<Self, FileError> {
        let missing = self.missing();
        if let [first, ..] = missing[..] {
            let names: Vec<_> = missing.iter().map(|&field| &self.wanted[field][..]).collect();
            let names = names.join(" or ").escape_debug().to_string();
            let field = NAMES[first];
            let cure = format!("to use another name, give --column FIELD=NAME, as in {field}=NAME");
            return Err(self.lacks(&names, &cure));
        }
        if options.ids != IdKind::None {
            self.find_ids(options)?;
        }
        let Some((column, name)) = self.repeated else { return Ok(self) };
        Err(FileError::in_column(self.line, column, name, "the header names this column twice"))
    }

    fn lacks(&self, name: &str, cure: &str) -> FileError {
        let mut found = self.names.iter().filter(|name| !name.is_empty()).map(|name| quoted(name));
        let listed = found.by_ref().take(MAX_LISTED).collect::<Vec<_>>().join(", ");
        let more = if found.next().is_some() { " and more" } else { "" };
        let cause = format!("the header has no column named {name}, but has {listed}{more}");
        FileError::at(self.line, format!("{cause}; {cure}{}", encoding::cure(&self.names.concat())))
    }

    /// A column's name, without the `#` that numpy puts before the first.
    fn written_name(&self, column: usize) -> &str {
        let name = &self.names[column];
        let uncommented = name.strip_prefix('#').filter(|_| column == 0);
        uncommented.map_or(name, |rest| rest.trim_start_matches(is_blank))
    }

    /// A column's name as it is compared.
    fn name(&self, column: usize) -> String {
        plain(self.written_name(column))
    }

    /// The name of the column that has `field`.
    pub(super) fn name_of(&self, field: usize) -> Option<&str> {
        Some(self.written_name(self.columns[field]? - usize::from(self.has_row_names)))
    }

    pub(in crate::files) fn inferred_id_name(&self) -> Option<&str> {
        self.name_of(ID).filter(|_| self.infers_ids)
    }

    /// Gives `field` the column whose name `fits`, and returns whether there is one.
    fn place(&mut self, field: usize, fits: impl Fn(&str) -> bool) -> bool {
        let mut found: Vec<_> =
            (0..self.width).filter(|&column| fits(&self.name(column))).collect();
        // Beside a plain `id`, a first column `#id` is another one.
        if found.len() > 1 && found[0] == 0 && self.names[0].starts_with('#') {
            found.remove(0);
        }
        self.columns[field] = found.first().copied();
        self.repeated = found.get(1).map(|&column| (column, NAMES[field])).or(self.repeated);
        !found.is_empty()
    }

    fn find_ids(&mut self, options: &ReadOptions) -> Result<(), FileError> {
        let wanted = plain(options.id_column.as_deref().unwrap_or(NAMES[ID]));
        if self.place(ID, |name| name == wanted) {
            return Ok(());
        } else if options.id_column.is_some() {
            return Err(self.lacks(&quoted(&wanted), "give one of these with --id-column"));
        }
        let Some(column) = self.column_of_ids().filter(|_| !options.ignores_other_ids) else {
            return Ok(());
        };
        let wanted = self.name(column);
        // A saved answer records the name, which must then be the true one.
        let cure = encoding::cure(&wanted);
        if !cure.is_empty() {
            let cause = format_args!("{} is not valid text{cure}", quoted(&self.names[column]));
            return Err(FileError::in_column(self.line, column, NAMES[ID], cause));
        }
        self.infers_ids = self.place(ID, |name| name == wanted);
        Ok(())
    }

    /// Where a table without the column `id` has its ids.
    fn column_of_ids(&self) -> Option<usize> {
        let is_free = |column: &usize| !self.columns.contains(&Some(*column));
        let first = (0..self.width).find(|&column| !is_unnamed(self.written_name(column)));
        let mut free = (0..self.width).filter(is_free);
        free.find(|&column| is_plan_id(self.written_name(column)))
            .or(first.filter(is_free).filter(|&column| ends_as_ids_do(self.written_name(column))))
    }

    /// The current row as a header, if it is a whole one, as where shards have been joined.
    pub(super) fn in_row(&self, records: &Records) -> Option<Self> {
        let header = if self.rule.is_some() {
            // Its own rule, which may have other widths, is yet to come.
            let words = self.names.iter().flat_map(|name| name.split_whitespace());
            let is_same = String::from_utf8_lossy(&records.raw).split_whitespace().eq(words);
            let names = if is_same {
                self.names.clone()
            } else {
                records.cells().map(String::from).collect()
            };
            Self::of_names(names, records, self.delimiter, 0, &self.wanted)
        } else {
            Self::of_row(records, self.delimiter, 0, &self.wanted)
        };
        header.missing().is_empty().then_some(header)
    }

    /// Whether both name the same columns in the same order, with the same units.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let names = |header: &Self| {
            let mut names: Vec<_> = (0..header.names.len()).map(|at| header.name(at)).collect();
            while names.pop_if(|name| name.is_empty()).is_some() {}
            names
        };
        names(self) == names(other)
    }

    /// Whether it could be a header under other names: it has enough of them, and no number.
    pub(super) fn has_only_names(&self) -> bool {
        let names = self.names.iter().filter(|name| !name.is_empty());
        names.clone().count() >= REQUIRED
            && names.clone().all(|name| name == "#" || name.contains(char::is_alphabetic))
    }

    /// Where the direction, x, y and the cost stand in a header that is whole.
    pub(super) fn required_columns(&self) -> [usize; REQUIRED] {
        std::array::from_fn(|field| self.columns[field].expect("the header is whole"))
    }

    /// The width without the cell that a space at the end of the line makes.
    pub(super) fn named_width(&self) -> usize {
        let ends_in_a_space =
            self.delimiter == b' ' && self.names.last().is_some_and(String::is_empty);
        self.names.len() - usize::from(ends_in_a_space)
    }

    /// Undoes what spaces have done to the current row. Returns false if a rule marks the columns,
    /// and the row's cells do not stand in them.
    pub(super) fn mend(&self, records: &mut Records) -> bool {
        // Without padding, as `sqlcmd -W` prints rows, no cell can be empty.
        let is_padded = || records.raw.trim_ascii_end().windows(2).any(|pair| pair == b"  ");
        let rule =
            self.rule.as_ref().filter(|_| is_padded() || records.filled_cells() != self.width);
        if rule.is_some_and(|rule| records.cut_by(rule)) {
            return true;
        } else if self.is_aligned || self.delimiter == b' ' && records.filled_cells() == self.width
        {
            records.drop_empty_cells();
        } else if records.width() != self.width {
            records.join_quoted_pieces();
        }
        rule.is_none()
    }

    /// Moves every column on by one, past the name that each row begins with.
    pub(super) fn skip_row_names(&mut self) {
        self.has_row_names = true;
        self.width = self.named_width() + 1;
        self.columns = self.columns.map(|column| column.map(|column| column + 1));
    }

    /// The fewer, the likelier it is the header.
    pub(super) fn faults(&self) -> (usize, bool, bool) {
        (self.missing().len(), self.has_units || self.is_aligned, self.is_comment)
    }

    /// The required fields that have no column.
    pub(super) fn missing(&self) -> Vec<usize> {
        (0..REQUIRED).filter(|&field| self.columns[field].is_none()).collect()
    }
}
