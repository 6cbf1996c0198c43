use super::Postgres;
use super::types::computed_type;
use crate::Result;
use crate::driver::dialect::{Ask, DecimalForm, DoubleForm, Queries, RowLock, TextRules};
use crate::driver::{Bind, Form, Sql};
use std::borrow::Cow;
use ub_meta::{Attribute, DataType};

impl Queries for Postgres {
    fn spell(&self, form: Form<'_>) -> Cow<'static, str> {
        Cow::Borrowed(match form {
            Form::Attribute(attribute) => return read_attribute(attribute),
            Form::StandIn(data_type) => return cast_to(computed_type(data_type)),
            Form::Bytes(DataType::Text | DataType::Blob) => "CAST(octet_length({}) AS bigint)",
            Form::Bytes(_) => "CAST(octet_length(CAST({} AS text)) AS bigint)",
            // Without this it would compute in the 32 or 16 bits of a column.
            Form::Wide => "CAST({} AS bigint)",
            Form::Dividend | Form::Number => "CAST({} AS numeric)",
            Form::Double => "CAST({} AS double precision)",
            Form::DoubleAsText => "CAST({} AS text)",
            Form::Joinable(_) | Form::Exact(_) | Form::PlainJson | Form::SecondAsTimestamp => "{}",
            Form::ParsedJson => "CAST({} AS json)",
            Form::Hex => "encode({},'hex')",

            Form::NextTime(DataType::Timestamp) => "({}+interval '1 microsecond')",
            Form::NextTime(_) => "(date_trunc('second',{})+interval '1 second')",
            Form::ExtremeUuid(true) => r#"CAST(MIN(CAST({} AS text) COLLATE "C") AS uuid)"#,
            Form::ExtremeUuid(false) => r#"CAST(MAX(CAST({} AS text) COLLATE "C") AS uuid)"#,
            Form::Decimal(DecimalForm::Plain | DecimalForm::Sorted | DecimalForm::Unsorted) => "{}",
            Form::Decimal(DecimalForm::Text) => "CAST(trim_scale({}) AS text)",
            Form::Decimal(DecimalForm::Sum) => "SUM({})",
            Form::Decimal(DecimalForm::Round(places)) => return self.spell(Form::Round(places)),
            Form::Decimal(DecimalForm::Floor) => "floor({})",
            Form::Decimal(DecimalForm::Ceiling) => "ceiling({})",
            Form::Decimal(DecimalForm::Abs) => "abs({})",
            // A direct cast to `numeric` keeps only 15 digits.
            Form::OfDouble(DoubleForm::Exact) => "CAST(CAST({} AS text) AS numeric)",
            Form::OfDouble(DoubleForm::Round(places)) => {
                return format!("round(CAST(CAST({{}} AS text) AS numeric),{places})").into();
            }
            Form::OfDouble(DoubleForm::Floor) => "floor({})",
            // Adding zero turns a negative zero into zero.
            Form::OfDouble(DoubleForm::Ceiling) => "(ceiling({})+0)",
            Form::OfDouble(DoubleForm::Truncated) => "CAST(trunc({}) AS bigint)",
            Form::WholeSum => "CAST(SUM({}) AS bigint)",
            Form::Average => "round(CAST(AVG({}) AS numeric),6)",
            Form::Round(places) => return format!("round(CAST({{}} AS numeric),{places})").into(),
            Form::Floor => "floor({})",
            Form::Ceiling => "ceiling({})",
            Form::Truncated => "CAST(trunc(CAST({} AS numeric)) AS bigint)",
            Form::Numeral => "substring({} FROM '^-?[0-9]{1,18}(?:[.][0-9]{1,18})?$')",
            Form::FractionAsText => "CAST(trim_scale(round(CAST({} AS numeric),6)) AS text)",
            Form::Text(spelling) => return spelling.to_owned().into(),
            // It knows a grouped expression only by its very spelling, which has no bound value.
            Form::OfGroup(Some(kind)) if kind.is_number() || kind.is_text() || kind.is_date() => {
                "MIN({})"
            }
            Form::OfGroup(_) => "(array_agg({}))[1]",
            Form::Day => "CAST(EXTRACT(DAY FROM {}) AS integer)",
            Form::Month => "CAST(EXTRACT(MONTH FROM {}) AS integer)",
            Form::Year => "CAST(EXTRACT(YEAR FROM {}) AS integer)",
            Form::WholeSecond => "date_trunc('second',{})",
            Form::WholeDay | Form::InstantAsDate => "date_trunc('day',{})",
            Form::TimestampAsText => {
                r#"(rtrim(rtrim(to_char({},'YYYY-MM-DD"T"HH24:MI:SS.US'),'0'),'.')||'Z')"#
            }
            Form::InstantAsText => r#"to_char({},'YYYY-MM-DD"T"HH24:MI:SS"Z"')"#,
        })
    }

    fn decimal_arithmetic(
        &self,
        left: Sql,
        operator: &str,
        right: Sql,
        places: u32,
        out: &mut Sql,
    ) {
        if operator == "/" {
            // A quotient gets as many places as its dividend, and only then is rounded.
            out.push("round(round(CAST(").append(left).push(" AS numeric),40)/nullif(");
            out.append(right).push(&format!(",0),{places})"));
        } else {
            out.push("(").append(left).push(&format!(" {operator} ")).append(right).push(")");
        }
    }

    fn text_rules(&self, ask: &mut Ask<'_>) -> Result<TextRules> {
        super::text_rules::find(ask)
    }

    fn like(&self, text: Sql, pattern: &str, rules: &TextRules, out: &mut Sql) {
        let (operator, pattern) = super::patterns::operator_and_pattern(pattern);
        let (fold, mut bound) = (Form::Text(&rules.fold), Sql::new(&Postgres));
        bound.string(pattern);
        out.wrap(fold, text).push(operator).wrap(fold, bound);
    }

    fn starts_with(&self, column: &str, start: &str, out: &mut Sql) {
        out.push(column).push(" LIKE ").string(format!("{start}%"));
    }

    fn in_list(&self, items: Vec<Bind>, out: &mut Sql) {
        out.push("=ANY(").bind(Bind::Array(items)).push(")");
    }

    fn select_list(&self, items: Vec<Bind>, out: &mut Sql) {
        out.push("SELECT unnest(").bind(Bind::Array(items)).push(")");
    }

    fn joined(&self, value: Sql, order: Sql, out: &mut Sql) {
        out.push("string_agg(CAST(")
            .append(value)
            .push(" AS text),',' ORDER BY ")
            .append(order)
            .push(")");
    }

    /// `random` keeps the planner from computing it.
    fn too_large(&self) -> &'static str {
        "length(repeat('xx',2147483647-CAST(random()*0 AS integer)))"
    }

    fn out_of_range(&self) -> &'static str {
        "CAST(2147483648+random() AS integer)"
    }

    fn starts_with_parameter(&self, sql: &str) -> bool {
        matches!(sql.as_bytes(), [b'$', b'0'..=b'9', ..])
    }

    fn has_lateral_joins(&self) -> bool {
        true
    }

    fn has_spatial_functions(&self) -> bool {
        true
    }

    fn nulls_least(&self, is_descending: bool) -> &'static str {
        if is_descending { " NULLS LAST" } else { " NULLS FIRST" }
    }

    fn limit(&self, rows: Option<i64>, out: &mut Sql) {
        if let Some(rows) = rows {
            out.push(" LIMIT ").int(rows);
        }
    }

    fn row_lock(&self, lock: RowLock) -> Option<&'static str> {
        Some(match lock {
            RowLock::Hold => " FOR KEY SHARE",
            RowLock::Change => " FOR NO KEY UPDATE",
            RowLock::Delete => " FOR UPDATE",
        })
    }

    fn json_at(&self, json: Sql, keys: &[String], out: &mut Sql) {
        out.append(step(json, "#>", keys));
    }

    fn json_scalar(
        &self,
        json: Sql,
        keys: &[String],
        to: DataType,
        number: Form<'_>,
        out: &mut Sql,
    ) {
        let scalar = step(json.clone(), "#>>", keys);
        out.push("CASE jsonb_typeof").append(step(json, "#>", keys));
        match to {
            DataType::Text => {
                out.push(" WHEN 'object' THEN NULL WHEN 'array' THEN NULL ELSE ").append(scalar)
            }
            DataType::Boolean => {
                out.push(" WHEN 'boolean' THEN CAST(").append(scalar).push("='true' AS integer)")
            }
            _ => out.push(" WHEN 'number' THEN ").wrap(number, scalar),
        };
        out.push(" END");
    }

    fn json_sort_key(&self, json: Sql, keys: &[String], out: &mut Sql) {
        out.push("nullif(").append(step(json, "#>", keys)).push(",'null')");
    }

    fn json_members(&self, text: Sql, owner: Sql, keys: &[String], out: &mut Sql) {
        out.push("CASE WHEN ").append(text.clone()).push(" LIKE '{%}' THEN (SELECT '{'||");
        out.push("coalesce(string_agg(to_json(m.key)::text||':'||m.value::text,','),'')||'}'");
        out.push(" FROM json_each(CAST(").append(text).push(" AS json)) m WHERE lower(");
        out.append(owner).push("||'.'||m.key)");
        self.in_list(keys.iter().map(|key| Bind::Text(Some(key.clone()))).collect(), out);
        out.push(") END");
    }

    fn json_rows(&self, array: String, out: &mut Sql) {
        out.push("jsonb_array_elements(").string(array).push("::jsonb)");
    }

    fn json_cell(&self, position: usize, data_type: DataType) -> String {
        match data_type {
            DataType::Blob => format!("decode(value->>{position},'hex')"),
            _ => format!("CAST(value->>{position} AS {})", computed_type(data_type)),
        }
    }
}

fn cast_to(sql_type: &str) -> Cow<'static, str> {
    format!("CAST({{}} AS {sql_type})").into()
}

fn read_attribute(attribute: &Attribute) -> Cow<'static, str> {
    // A formula may give a number or a bare literal where the metadata says text.
    let is_computed_text = attribute.data_type.is_text() && attribute.is_computed();
    match &attribute.column_type {
        _ if attribute.is_array => "to_jsonb(CAST({} AS text[]))".into(),
        // A boolean can be cast to `integer`, and to no other number.
        Some(own) if own.starts_with("bool") => cast_to("integer"),
        Some(own) if reads_as_it_is(own, attribute.data_type) => "{}".into(),
        // A direct cast would make 0.10000000149 of a `real` that was written as 0.1.
        Some(_) if attribute.data_type == DataType::Double => {
            "CAST(CAST({} AS text) AS double precision)".into()
        }
        None if !is_computed_text => "{}".into(),
        _ => cast_to(computed_type(attribute.data_type)),
    }
}

/// Whether a column of that type needs no cast, which would keep its index from being used.
fn reads_as_it_is(column_type: &str, data_type: DataType) -> bool {
    match data_type {
        DataType::Uuid => column_type == "uuid",
        DataType::Decimal => column_type.starts_with("numeric"),
        kind if kind.is_integer() => matches!(column_type, "smallint" | "integer" | "bigint"),
        DataType::Timestamp => column_type.starts_with("timestamp"),
        DataType::Double => column_type == "double precision",
        _ => false,
    }
}

/// Gives `(json#>'{"a","0"}')`, with that operator.
fn step(json: Sql, operator: &str, keys: &[String]) -> Sql {
    let mut sql = Sql::from_text(&Postgres, "(");
    let keys: Vec<_> = keys.iter().map(|key| format!("\"{key}\"")).collect();
    sql.append(json).push(operator).push(&format!("'{{{}}}')", keys.join(",")));
    sql
}
