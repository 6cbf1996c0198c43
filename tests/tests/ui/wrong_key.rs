use ub_runtime::prelude::*;
use ub_runtime::{RowKey, uuid::Uuid};
use ub_tests::library::*;

fn wrong(tx: &Tx, member: RowKey<Member, Uuid>) {
    let _ = Book::repo().select_by_id(tx, member);
    let _ = Loan::repo().where_(|l| l.book.eq(member));
    let _ = tx.store::<Visit>().delete(());
    let _ = Book::change().set(|b| b.isbn, "1");
    let _ = Member::repo().where_(|m| m.email.eq(5));
}

fn main() {}
