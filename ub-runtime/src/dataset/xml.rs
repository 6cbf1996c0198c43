//! Microsoft's rowset XML, which ADO reads.

use super::DataSet;
use crate::{Error, Result, Value};

const OPENING: &str = concat!(
    r#"<xml xmlns:s="uuid:BDC6E3F0-6DA3-11d1-A2A3-00AA00C14882" xmlns:dt="uuid:C2F41010-65B3-11d1-A29F-00AA00C14882""#,
    r##" xmlns:rs="urn:schemas-microsoft-com:rowset" xmlns:z="#RowsetSchema">"##,
    r#"<s:Schema id="RowsetSchema"><s:ElementType name="row" content="eltOnly">"#,
);

impl DataSet {
    /// The table as an ADO recordset. A column's type is that of its first value.
    ///
    /// # Errors
    /// If a text has a control character, which XML cannot hold.
    pub fn to_xml_persistent(&self) -> Result<String> {
        let mut xml = OPENING.to_owned();
        for (at, name) in self.fields.iter().enumerate() {
            let kind = match self.rows().map(|row| &row[at]).find(|value| !value.is_null()) {
                Some(Value::Int(_) | Value::Bool(_)) => "i8",
                Some(Value::Float(_)) => "float",
                Some(Value::Decimal(_)) => "number",
                Some(Value::Date(_) | Value::DateTime(_) | Value::Timestamp(_)) => "dateTime",
                Some(Value::Bytes(_)) => "bin.hex",
                _ => "string",
            };
            xml += &format!(
                r#"<s:AttributeType name="f{at}" rs:name="{}" dt:type="{kind}"/>"#,
                escape(name, name)?
            );
        }
        xml += "</s:ElementType></s:Schema><rs:data>";
        for row in self.rows() {
            xml += "<z:row";
            for (at, value) in row.iter().enumerate().filter(|(_, value)| !value.is_null()) {
                let text = match value {
                    Value::Bytes(bytes) => crate::value::hex(bytes),
                    Value::Date(_) | Value::DateTime(_) | Value::Timestamp(_) => {
                        value.to_string().trim_end_matches('Z').to_owned()
                    }
                    other => escape(&other.to_string(), &self.fields[at])?,
                };
                xml += &format!(r#" f{at}="{text}""#);
            }
            xml += "/>";
        }
        Ok(xml + "</rs:data></xml>")
    }
}

/// Escapes the text of an XML attribute. `field` is the column to name in an error.
fn escape(text: &str, field: &str) -> Result<String> {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => {
                escaped += &format!("&#{};", u32::from(c))
            }
            '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => {
                return Err(Error::value("XML cannot hold a control character").in_attribute(field));
            }
            _ => escaped.push(c),
        }
    }
    Ok(escaped)
}
