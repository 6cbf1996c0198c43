use super::stored::has_other_writers;
use super::{Sqlite, decimals, json_path};
use crate::Result;
use crate::driver::dialect::{Ask, DecimalForm, DoubleForm, Queries, RowLock, TextRules};
use crate::driver::{Bind, Form, Sql};
use crate::quoting::literal;
use crate::value::letters::fold;
use serde_json::Value as Json;
use std::borrow::Cow;
use ub_meta::__private::TimeSpelling;
use ub_meta::DataType;

impl Queries for Sqlite {
    fn spell(&self, form: Form<'_>) -> Cow<'static, str> {
        Cow::Borrowed(match form {
            Form::Attribute(own) if own.data_type == DataType::Timestamp => {
                match TimeSpelling::of(own) {
                    TimeSpelling::UnixSeconds => "ubrs_timestamp({},6)",
                    TimeSpelling::UnixMilliseconds => "ubrs_timestamp({},3)",
                    _ if has_other_writers(own) => "ubrs_timestamp({},NULL)",
                    _ => "{}",
                }
            }
            // Other programs put a space before the time, which sorts before UnityBase's `T`.
            Form::Attribute(own) if own.column_type.is_some() && own.data_type.is_date() => {
                "replace({},' ','T')"
            }
            Form::Attribute(own) if has_other_writers(own) && own.data_type == DataType::Uuid => {
                "ubrs_uuid(quote({}))"
            }
            Form::Attribute(own) if has_other_writers(own) && own.data_type == DataType::Time => {
                "ubrs_time({})"
            }
            Form::Attribute(own)
                if has_other_writers(own) && own.data_type == DataType::Decimal =>
            {
                "ubrs_decimal({})"
            }
            Form::ParsedJson => "json({})",
            Form::Hex => "lower(hex({}))",

            Form::Joinable(kind) if kind.is_integer() => "CAST({} AS integer)",
            Form::Joinable(kind) if kind.is_text() || kind == DataType::Uuid => "CAST({} AS text)",
            Form::Joinable(_) => "{}",
            Form::NextTime(DataType::Timestamp) => "ubrs_next_microsecond({})",
            Form::NextTime(_) => "strftime('%Y-%m-%dT%H:%M:%S',{},'+1 second')",
            Form::ExtremeUuid(is_least) => {
                if is_least {
                    "MIN({})"
                } else {
                    "MAX({})"
                }
            }
            Form::Decimal(DecimalForm::Plain | DecimalForm::Text) => "ubrs_decimal({})",
            Form::Decimal(DecimalForm::Sorted) => "ubrs_sorted({})",
            Form::Decimal(DecimalForm::Unsorted) => {
                return format!("substr({{}},{})", decimals::SORTED_LENGTH + 1).into();
            }
            Form::Decimal(DecimalForm::Sum) => "ubrs_sum({})",
            Form::Decimal(DecimalForm::Round(places)) => {
                return format!("ubrs_compute({{}},'round',{places})").into();
            }
            Form::Decimal(DecimalForm::Floor) => "ubrs_compute({},'floor',0)",
            Form::Decimal(DecimalForm::Ceiling) => "ubrs_compute({},'ceiling',0)",
            Form::Decimal(DecimalForm::Abs) => "ubrs_compute({},'abs',0)",
            // Arithmetic is done in floats, so the result is rounded to the places of the exact one.
            Form::Exact(places @ 1..=15) => return format!("round({{}},{places})").into(),
            Form::Attribute(_) | Form::Wide | Form::Exact(_) | Form::OfGroup(_) => "{}",
            Form::Bytes(_) => "octet_length({})",
            Form::StandIn(_) => "coalesce({},NULL)",
            Form::Dividend | Form::Double => "CAST({} AS REAL)",
            Form::WholeSum => "SUM({})",
            Form::Average => "ubrs_round(AVG({}),6)",
            Form::Round(places) => return format!("ubrs_round({{}},{places})").into(),
            Form::Floor => "ubrs_floor({})",
            Form::Ceiling => "ubrs_ceiling({})",
            Form::OfDouble(DoubleForm::Round(places)) => {
                return format!("ubrs_round_double({{}},{places})").into();
            }
            Form::OfDouble(DoubleForm::Floor) => "ubrs_floor_double({})",
            Form::OfDouble(DoubleForm::Ceiling) => "ubrs_ceiling_double({})",
            Form::Number | Form::OfDouble(DoubleForm::Exact) => "CAST({} AS numeric)",
            Form::Truncated | Form::OfDouble(DoubleForm::Truncated) => {
                "CAST(ubrs_whole({}) AS integer)"
            }
            Form::Numeral => "ubrs_numeral({})",
            Form::FractionAsText => "ubrs_fraction({})",
            Form::DoubleAsText => "ubrs_double({})",
            Form::Text(spelling) => return spelling.to_owned().into(),
            Form::Day => "CAST(strftime('%d',{}) AS integer)",
            Form::Month => "CAST(strftime('%m',{}) AS integer)",
            Form::Year => "CAST(strftime('%Y',{}) AS integer)",
            Form::WholeSecond | Form::InstantAsText => "strftime('%Y-%m-%dT%H:%M:%SZ',{})",
            Form::WholeDay => "strftime('%Y-%m-%dT00:00:00Z',{})",
            Form::PlainJson => "ubrs_plain_json({})",
            Form::InstantAsDate => "date({})",
            Form::SecondAsTimestamp => "replace({},'Z','.000000Z')",
            Form::TimestampAsText => "(rtrim(rtrim({},'0Z'),'.')||'Z')",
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
        let mut sql = Sql::from_text(&Sqlite, "ubrs_compute(");
        sql.append(left).push(&format!(",'{operator}',")).append(right).push(")");
        match operator {
            "/" => out.wrap(Form::Decimal(DecimalForm::Round(places.into())), sql),
            _ => out.append(sql),
        };
    }

    fn text_rules(&self, _: &mut Ask<'_>) -> Result<TextRules> {
        Ok(TextRules {
            lower: "ubrs_lower({})".into(),
            upper: "ubrs_upper({})".into(),
            fold: "ubrs_lower(ubrs_upper({}))".into(),
            sort_key: None,
        })
    }

    /// SQLite's own `LIKE` knows the case of ASCII only, and cannot be interrupted.
    fn like(&self, text: Sql, pattern: &str, _: &TextRules, out: &mut Sql) {
        out.push("ubrs_like(").append(text).push(",").string(fold(pattern)).push(")");
    }

    /// SQLite's `LIKE` ignores letter case, and so uses no ordinary index.
    fn starts_with(&self, column: &str, start: &str, out: &mut Sql) {
        out.push(column).push(">=").string(start);
        out.push(" AND ").push(column).push("<").string(format!("{start}{}", char::MAX));
    }

    fn in_list(&self, items: Vec<Bind>, out: &mut Sql) {
        self.select_list(items, out.push(" IN ("));
        out.push(")");
    }

    fn select_list(&self, items: Vec<Bind>, out: &mut Sql) {
        let list: Json = items.into_iter().map(list_json).collect();
        out.push("SELECT value FROM json_each(").string(list.to_string()).push(")");
    }

    fn joined(&self, value: Sql, order: Sql, out: &mut Sql) {
        out.push("group_concat(").append(value).push(",',' ORDER BY ").append(order).push(")");
    }

    fn too_large(&self) -> &'static str {
        "length(zeroblob(2147483648))"
    }

    fn out_of_range(&self) -> &'static str {
        "abs(-9223372036854775807-1)"
    }

    fn reports_overflow(&self) -> bool {
        false
    }

    /// After an overflow, SQLite goes on in floats.
    fn without_overflow(&self, number: Sql, out: &mut Sql) {
        out.push("CASE typeof(")
            .append(number.clone())
            .push(") WHEN 'real' THEN ")
            .push(self.out_of_range());
        out.push(" ELSE ").append(number).push(" END");
    }

    fn starts_with_parameter(&self, sql: &str) -> bool {
        sql.starts_with(['?', ':', '@', '$'])
    }

    fn has_lateral_joins(&self) -> bool {
        false
    }

    fn has_spatial_functions(&self) -> bool {
        false
    }

    fn nulls_least(&self, _: bool) -> &'static str {
        ""
    }

    fn limit(&self, rows: Option<i64>, out: &mut Sql) {
        match rows {
            // SQLite plans a statement again for each new limit, unless that is in an expression.
            Some(rows) => out.push(" LIMIT ").int(rows).push("+0"),
            None => out.push(" LIMIT -1"),
        };
    }

    fn row_lock(&self, _: RowLock) -> Option<&'static str> {
        None
    }

    fn json_at(&self, json: Sql, keys: &[String], out: &mut Sql) {
        out.append(step(json, "->", keys));
    }

    fn json_scalar(
        &self,
        json: Sql,
        keys: &[String],
        to: DataType,
        number: Form<'_>,
        out: &mut Sql,
    ) {
        let (scalar, json) = (step(json.clone(), "->>", keys), step(json, "->", keys));
        out.push("CASE json_type").append(json.clone());
        match to {
            DataType::Text => {
                out.push(" WHEN 'text' THEN ").append(scalar);
                out.push(" WHEN 'object' THEN NULL WHEN 'array' THEN NULL WHEN 'null' THEN NULL");
                out.push(" WHEN 'real' THEN ubrs_without_exponent").append(json.clone());
                out.push(" ELSE ").append(json)
            }
            DataType::Boolean => out.push(" WHEN 'true' THEN 1 WHEN 'false' THEN 0"),
            _ => {
                out.push(" WHEN 'integer' THEN ").wrap(number, scalar.clone());
                out.push(" WHEN 'real' THEN ").wrap(number, scalar)
            }
        };
        out.push(" END");
    }

    fn json_type_rank(&self, json: Sql, keys: &[String]) -> Option<Sql> {
        let mut rank = Sql::from_text(&Sqlite, "CASE json_type");
        rank.append(step(json, "->", keys));
        rank.push(
            " WHEN 'text' THEN 1 WHEN 'integer' THEN 2 WHEN 'real' THEN 2 WHEN 'false' THEN 3",
        );
        rank.push(" WHEN 'true' THEN 3 WHEN 'array' THEN 4 WHEN 'object' THEN 5 END");
        Some(rank)
    }

    fn json_sort_key(&self, json: Sql, keys: &[String], out: &mut Sql) {
        out.append(step(json, "->>", keys));
    }

    fn json_members(&self, text: Sql, owner: Sql, keys: &[String], out: &mut Sql) {
        out.push("CASE WHEN ").append(text.clone()).push(" LIKE '{%}' AND json_valid(");
        out.append(text.clone()).push(") THEN (SELECT json_group_object(m.key,m.json->m.fullkey)");
        out.push(" FROM json_each(").append(text).push(") m WHERE ubrs_lower(");
        out.append(owner).push("||'.'||m.key)");
        self.in_list(keys.iter().map(|key| Bind::Text(Some(key.clone()))).collect(), out);
        out.push(") END");
    }

    fn json_object(&self, members: Vec<(&str, Sql)>) -> Option<Sql> {
        let mut sql = Sql::from_text(&Sqlite, "json_object(");
        // An older SQLite takes no more than 127 arguments.
        let fits = members.len() < 64;
        for (at, (name, value)) in members.into_iter().enumerate() {
            sql.push(if at == 0 { "" } else { "," }).push(&literal(name)).push(",").append(value);
        }
        sql.push(")");
        fits.then_some(sql)
    }

    fn json_rows(&self, array: String, out: &mut Sql) {
        out.push("json_each(").string(array).push(")");
    }

    fn json_cell(&self, position: usize, data_type: DataType) -> String {
        match data_type {
            DataType::Blob => format!("unhex(value->>{position})"),
            _ => format!("value->>{position}"),
        }
    }

    fn json_item(&self, data_type: DataType) -> Option<[&'static str; 2]> {
        Some(["key", if data_type == DataType::Blob { "unhex(value)" } else { "value" }])
    }
}

fn list_json(item: Bind) -> Json {
    match item {
        Bind::Int(number) => number.into(),
        Bind::Real(number) => number.into(),
        Bind::Text(text) => text.into(),
        _ => Json::Null,
    }
}

/// Gives `(json->'$."a"."b"')`, with that operator.
fn step(json: Sql, operator: &str, keys: &[String]) -> Sql {
    let mut sql = Sql::from_text(&Sqlite, "(");
    sql.append(json.clone()).push(operator);
    if keys.iter().any(|key| json_path::is_position(key)) {
        sql.push("ubrs_json_path(").append(json).push(&format!(",'{}'))", keys.join(".")));
    } else {
        let steps: String = keys.iter().map(|key| format!(".\"{key}\"")).collect();
        sql.push(&format!("'${steps}')"));
    }
    sql
}
