//! Writes rows as the JSON of [`DataSet::to_array`], without making that JSON first.

use super::DataSet;
use crate::Value;
use serde::ser::{Serialize, SerializeMap, Serializer};

pub(crate) struct AsArray<'a>(pub &'a DataSet);

struct Rows<'a>(&'a DataSet);

struct Row<'a>(&'a [Value]);

impl Serialize for AsArray<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(Some(3))?;
        object.serialize_entry("fields", self.0.fields())?;
        object.serialize_entry("rowCount", &self.0.row_count())?;
        object.serialize_entry("data", &Rows(self.0))?;
        object.end()
    }
}

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.rows().map(Row))
    }
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(Value::to_json))
    }
}
