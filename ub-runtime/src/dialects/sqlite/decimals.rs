//! The SQL functions that compute with Decimals, which SQLite keeps as text.

use super::arguments::{Digits, NO_NUMBER};
use crate::ExactDecimal;
use diesel::sqlite::SqliteAggregateFunction;
use diesel::{QueryResult, SqliteConnection};
use rust_decimal::{Decimal, RoundingStrategy};

#[allow(unreachable_pub, dead_code)]
mod declared {
    use diesel::sql_types::{Nullable, Text};

    #[diesel::declare_sql_function]
    extern "SQL" {
        fn ubrs_decimal(number: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_sorted(number: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_compute(
            left: Nullable<Text>,
            operation: Text,
            right: Nullable<Text>,
        ) -> Nullable<Text>;
        #[aggregate]
        fn ubrs_sum(number: Nullable<Text>) -> Nullable<Text>;
    }
}

fn parse(text: &str) -> Option<Decimal> {
    ExactDecimal::parse(text).map(ExactDecimal::get)
}

fn spell(number: Option<Decimal>) -> String {
    number.map_or(NO_NUMBER.into(), |own| ExactDecimal::new(own).to_string())
}

/// The characters that [`sorted`] puts before a number: one for the sign, and 29 on each side of the point.
pub(super) const SORTED_LENGTH: usize = 59;

/// A text that sorts as the number does, and ends with its spelling.
fn sorted(number: Option<Decimal>) -> String {
    // What is no number sorts last, as PostgreSQL's NaN does.
    let Some(own) = number else { return "9".repeat(SORTED_LENGTH) + NO_NUMBER };
    let text = own.abs().to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let digits = format!("1{whole:0>29}{fraction:0<29}");
    if own >= Decimal::ZERO {
        return digits + &spell(number);
    }
    let opposite = digits[1..].bytes().map(|digit| char::from(b'9' - digit + b'0'));
    format!("0{}{}", String::from_iter(opposite), spell(number))
}

/// None if the result has more digits than a Decimal holds. `Decimal`'s own arithmetic would round it.
fn exactly(left: Decimal, operation: &str, right: Decimal) -> Option<Decimal> {
    let (digits, places) = if operation == "*" {
        (left.mantissa().checked_mul(right.mantissa())?, left.scale() + right.scale())
    } else {
        let places = left.scale().max(right.scale());
        let widened = |own: Decimal| own.mantissa().checked_mul(10_i128.pow(places - own.scale()));
        let sign = if operation == "-" { -1 } else { 1 };
        (widened(left)?.checked_add(widened(right)? * sign)?, places)
    };
    parse(&with_point(digits, places))
}

fn with_point(digits: i128, places: u32) -> String {
    let text = format!("{:0>width$}", digits.unsigned_abs(), width = places as usize + 1);
    let (whole, fraction) = text.split_at(text.len() - places as usize);
    format!("{}{whole}.{fraction}", if digits < 0 { "-" } else { "" })
}

/// For rounding, `right` is the number of places.
fn compute(left: Decimal, operation: &str, right: Decimal) -> Option<Decimal> {
    let rounded = |how| Some(left.round_dp_with_strategy(right.try_into().ok()?, how));
    match operation {
        "/" => left.checked_div(right),
        "round" => rounded(RoundingStrategy::MidpointAwayFromZero),
        "floor" => rounded(RoundingStrategy::ToNegativeInfinity),
        "ceiling" => rounded(RoundingStrategy::ToPositiveInfinity),
        "abs" => Some(left.abs()),
        _ => exactly(left, operation, right),
    }
}

/// Nothing until there is a number, and then their sum if that can be held.
#[derive(Default)]
struct Sum(Option<Option<Decimal>>);

impl SqliteAggregateFunction<Option<Digits>> for Sum {
    type Output = Option<String>;

    fn step(&mut self, number: Option<Digits>) {
        if let Some(Digits(text)) = number {
            let both = self.0.unwrap_or(Some(Decimal::ZERO)).zip(parse(&text));
            self.0 = Some(both.and_then(|(sum, next)| exactly(sum, "+", next)));
        }
    }

    fn finalize(sum: Option<Self>) -> Option<String> {
        sum?.0.map(spell)
    }
}

pub(super) fn register(connection: &mut SqliteConnection) -> QueryResult<()> {
    use declared::*;
    type Text = Option<Digits>;
    ubrs_decimal_utils::register_impl(connection, |text: Text| {
        text.map(|own| spell(parse(&own.0)))
    })?;
    ubrs_compute_utils::register_impl(connection, |left: Text, operation: String, right: Text| {
        let both = parse(&left?.0).zip(parse(&right?.0));
        let is_by_zero = operation == "/" && both.is_some_and(|(_, right)| right.is_zero());
        (!is_by_zero)
            .then(|| spell(both.and_then(|(left, right)| compute(left, &operation, right))))
    })?;
    ubrs_sorted_utils::register_impl(connection, |text: Text| {
        text.map(|own| sorted(parse(&own.0)))
    })?;
    ubrs_sum_utils::register_impl::<Sum, _>(connection)
}
