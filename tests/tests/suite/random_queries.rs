//! Random queries find the same rows on each database, after a trip through UBQL, and in plain
//! Rust.

use crate::support::*;
use proptest::prelude::*;
use std::cmp::Ordering;
use ub_runtime::prelude::*;
use ub_runtime::{Order, Repository};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

const NAMES: [&str; 7] = ["ann", "Anna", "b_b", "50%", "ЇЖАК", "їжа", "x\\y"];

struct Person {
    id: i64,
    name: &'static str,
    age: Option<i32>,
    born: Option<NaiveDate>,
    /// A position in [`NAMES`], which also name the cities.
    city: Option<usize>,
    orders: Vec<i32>,
}

fn person(n: usize) -> Person {
    Person {
        id: n as i64 + 1,
        name: NAMES[n % 7],
        age: (!n.is_multiple_of(4)).then_some(n as i32 % 5),
        born: (!n.is_multiple_of(6)).then(|| date(n as i32 % 5)),
        city: (!n.is_multiple_of(5)).then_some(n * 3 % 7),
        orders: (0..n as i32 % 3).map(|k| (n as i32 + k) % 5).collect(),
    }
}

fn people() -> Vec<Person> {
    (0..40).map(person).collect()
}

fn date(n: i32) -> NaiveDate {
    NaiveDate::from_ymd_opt(2000 + n, 1, 1).unwrap()
}

#[derive(Clone, Debug)]
enum Test {
    Age(Ordering, i32),
    Born(Ordering, i32),
    AgeIn(Vec<i32>),
    NoAge,
    Contains(String),
    CityStartsWith(String),
    NextAgeIsNameLength,
    OrderedMoreThan(i32),
    Not(Box<Test>),
    And(Box<[Test; 2]>),
    Or(Box<[Test; 2]>),
}

fn test() -> impl Strategy<Value = Test> {
    let order =
        || proptest::sample::select(vec![Ordering::Less, Ordering::Equal, Ordering::Greater]);
    let part = || {
        proptest::sample::select(vec!["an", "AN", "_", "%", "їж", "\\", "", "A"])
            .prop_map(String::from)
    };
    let leaf = prop_oneof![
        (order(), 0..5).prop_map(|(order, n)| Test::Age(order, n)),
        (order(), 0..5).prop_map(|(order, n)| Test::Born(order, n)),
        proptest::collection::vec(0..5, 0..4).prop_map(Test::AgeIn),
        Just(Test::NoAge),
        part().prop_map(Test::Contains),
        part().prop_map(Test::CityStartsWith),
        Just(Test::NextAgeIsNameLength),
        (0..5).prop_map(Test::OrderedMoreThan),
    ];
    leaf.prop_recursive(4, 16, 2, |inner| {
        let pair = || [inner.clone(), inner.clone()].prop_map(Box::new);
        prop_oneof![
            inner.clone().prop_map(|one| Test::Not(one.into())),
            pair().prop_map(Test::And),
            pair().prop_map(Test::Or)
        ]
    })
}

impl Test {
    fn filter(&self) -> Filter<ShopCustomer> {
        ShopCustomer::filter(|c| match self {
            Test::Age(Ordering::Less, n) => c.age.lt(*n),
            Test::Age(Ordering::Equal, n) => c.age.eq(*n),
            Test::Age(Ordering::Greater, n) => c.age.gt(*n),
            Test::Born(Ordering::Less, n) => c.born.lt(date(*n)),
            Test::Born(Ordering::Equal, n) => c.born.eq(date(*n)),
            Test::Born(Ordering::Greater, n) => c.born.year().gt(2000 + n),
            Test::AgeIn(list) => c.age.is_in(list.clone()),
            Test::NoAge => c.age.is_null(),
            Test::Contains(text) => c.name.contains(text),
            Test::CityStartsWith(text) => c.city.name.starts_with(text),
            Test::NextAgeIsNameLength => (c.age + 1).eq(c.name.length().cast::<i64>()),
            Test::OrderedMoreThan(n) => Filter::exists(
                ShopOrder::repo().where_(|o| o.total.gt(*n)).correlation(|o| o.customer, c.id),
            ),
            Test::Not(inner) => !inner.filter(),
            Test::And(sides) => sides[0].filter() & sides[1].filter(),
            Test::Or(sides) => sides[0].filter() | sides[1].filter(),
        })
    }

    /// Three-valued AND or OR: one side with the `decisive` answer settles it.
    fn join(sides: &[Test; 2], person: &Person, decisive: bool) -> Option<bool> {
        match sides.each_ref().map(|side| side.holds(person)) {
            answers if answers.contains(&Some(decisive)) => Some(decisive),
            [one, other] => one.and(other),
        }
    }

    /// `None` is SQL's unknown.
    fn holds(&self, person: &Person) -> Option<bool> {
        match self {
            Test::Age(order, n) => Some(person.age?.cmp(n) == *order),
            Test::Born(order, n) => Some(person.born?.cmp(&date(*n)) == *order),
            Test::AgeIn(list) => Some(!list.is_empty() && list.contains(&person.age?)),
            Test::NoAge => Some(person.age.is_none()),
            Test::Contains(text) => Some(person.name.to_lowercase().contains(&text.to_lowercase())),
            Test::CityStartsWith(text) => {
                Some(NAMES[person.city?].to_lowercase().starts_with(&text.to_lowercase()))
            }
            Test::NextAgeIsNameLength => {
                Some(person.age? + 1 == person.name.chars().count() as i32)
            }
            Test::OrderedMoreThan(n) => Some(person.orders.iter().any(|total| total > n)),
            Test::Not(inner) => inner.holds(person).map(|answer| !answer),
            Test::And(sides) => Self::join(sides, person, false),
            Test::Or(sides) => Self::join(sides, person, true),
        }
    }
}

fn fill(tx: &Tx) -> Result<()> {
    let cities = tx.store().insert_many(NAMES.map(|name| NewShopCity { name: name.into() }))?;
    people().into_iter().try_for_each(|person| {
        let new = NewShopCustomer { name: person.name.into() }
            .with_id(Id::new(person.id))
            .set(|c| c.age, person.age);
        let customer = tx.store().insert(
            new.set(|c| c.born, person.born).set(|c| c.city, person.city.map(|at| cities[at])),
        )?;
        tx.store()
            .insert_many(
                person.orders.iter().map(|&total| NewShopOrder { customer, total: total.into() }),
            )
            .map(drop)
    })
}

/// Checks one page of the customers that pass the test, in the order of their age.
fn check_page(
    env: &Env,
    test: &Test,
    is_descending: bool,
    start: usize,
    limit: usize,
) -> Result<()> {
    let mut expected: Vec<_> =
        people().into_iter().filter(|person| test.holds(person) == Some(true)).collect();
    expected.sort_by(
        |one, other| if is_descending { other.age.cmp(&one.age) } else { one.age.cmp(&other.age) },
    );
    let page: Vec<i64> = expected
        .iter()
        .skip(start)
        .take(if limit == 0 { usize::MAX } else { limit })
        .map(|person| person.id)
        .collect();

    let sorted = ShopCustomer::repo()
        .order(|c| c.age, if is_descending { Order::Desc } else { Order::Asc })
        .order_by(|c| c.id);
    let repo: Repository<_, _> =
        sorted.attrs(|c| c.id).where_(|_| test.filter()).start(start as u64).limit(limit as u64);
    env.db().read(&Session::system(), |tx| {
        let found = repo.clone().select_with_total(tx)?;
        assert_eq!(
            (found.rows.iter().map(|id| id.get()).collect(), found.total),
            (page.clone(), expected.len() as u64)
        );
        for request in [repo.ubql()?, repo.ubql_v1()?] {
            let back =
                env.db().repo_from_ubql(&serde_json::from_str(&request.to_string()).unwrap())?;
            assert_eq!(
                back.select(tx)?.iter().filter_map(|row| row[0].as_i64()).collect::<Vec<_>>(),
                page,
                "{request}"
            );
        }
        Ok(())
    })
}

#[on_both]
fn a_random_query_finds_what_plain_rust_finds(env: &Env) -> Result<()> {
    env.run(fill)?;
    let cases = (test(), any::<bool>(), 0..4_usize, 0..30_usize);
    let outcome = seeded(500).run(&cases, |(test, is_descending, start, limit)| {
        check_page(env, &test, is_descending, start, limit).unwrap();
        Ok(())
    });
    outcome.unwrap();
    Ok(())
}
