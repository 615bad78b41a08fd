//! Picks rows from a table of choices, so that their number does not grow with the product of the columns.

use std::cmp::Reverse;
use std::collections::BTreeSet;

/// For each column, the place of a choice.
pub(crate) type Row = Vec<usize>;

/// Every row, if there are at most `limit`.
pub(crate) fn all(sizes: &[usize], limit: usize) -> Option<Vec<Row>> {
    let count =
        sizes.iter().try_fold(1, |count: usize, &size| count.checked_mul(size).filter(|&count| count <= limit))?;
    let row = |number: usize| {
        sizes.iter().scan(number, |left, &size| Some(std::mem::replace(left, *left / size) % size)).collect()
    };
    Some((0..count).map(row).collect())
}

/// A row whose choices are not all made yet.
type Draft = Vec<Option<usize>>;

/// Rows in which every choice is used, and every pair of choices from two columns that `is_paired` accepts.
pub(crate) fn covering(sizes: &[usize], is_paired: impl Fn(usize, usize) -> bool) -> Vec<Row> {
    let longest = sizes.iter().copied().max().unwrap_or(1);
    let mut rows: Vec<Draft> =
        (0..longest).map(|place| sizes.iter().map(|size| Some(place % size)).collect()).collect();
    // The long columns set the number of rows, and the short ones then mostly fit into those.
    let mut columns: Vec<usize> = (0..sizes.len()).collect();
    columns.sort_by_key(|&column| Reverse(sizes[column]));
    for (done, &column) in columns.iter().enumerate() {
        let partners: Vec<usize> =
            columns[..done].iter().copied().filter(|&other| is_paired(other.min(column), other.max(column))).collect();
        pair_up(&mut rows, sizes, column, &partners);
    }
    let filled = |(number, row): (usize, Draft)| {
        row.into_iter().zip(sizes).map(|(place, size)| place.unwrap_or(number % size)).collect()
    };
    rows.into_iter().enumerate().map(filled).collect()
}

/// Makes each choice of `column` meet each choice of its partners: in the rows there are, then in new ones.
fn pair_up(rows: &mut Vec<Draft>, sizes: &[usize], column: usize, partners: &[usize]) {
    let pairs = |row: &Draft, choice: usize| -> Vec<(usize, usize, usize)> {
        partners.iter().filter_map(|&partner| Some((partner, row[partner]?, choice))).collect()
    };
    let mut missing = BTreeSet::new();
    for &partner in partners {
        missing.extend((0..sizes[partner]).flat_map(|x| (0..sizes[column]).map(move |y| (partner, x, y))));
    }
    for row in rows.iter_mut() {
        let gain = |choice: usize| pairs(row, choice).iter().filter(|pair| missing.contains(pair)).count();
        let best = || (0..sizes[column]).max_by_key(|&choice| gain(choice)).filter(|&choice| gain(choice) > 0);
        row[column] = row[column].or_else(best);
        for pair in row[column].map(|choice| pairs(row, choice)).unwrap_or_default() {
            missing.remove(&pair);
        }
    }
    for (partner, x, y) in missing {
        let has_room = |row: &Draft| row[partner].is_none_or(|it| it == x) && row[column].is_none_or(|it| it == y);
        let place = rows.iter().position(has_room).unwrap_or_else(|| {
            rows.push(vec![None; sizes.len()]);
            rows.len() - 1
        });
        (rows[place][partner], rows[place][column]) = (Some(x), Some(y));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An array with two booleans and three more that may be absent.
    const SIZES: [usize; 5] = [2, 2, 3, 3, 3];

    #[test]
    fn all_rows_are_given_only_up_to_the_limit() {
        let mut rows = all(&SIZES, 108).unwrap();
        rows.sort();
        rows.dedup();
        assert_eq!(rows.len(), 108);
        assert!(all(&SIZES, 107).is_none());
    }

    #[test]
    fn using_each_choice_takes_as_many_rows_as_the_longest_column() {
        assert_eq!(covering(&SIZES, |_, _| false), [[0; 5], [1; 5], [0, 0, 2, 2, 2]]);
    }

    #[test]
    fn every_pair_is_covered_by_far_fewer_rows_than_all() {
        let rows = covering(&SIZES, |_, _| true);
        for (a, b) in (0..5).flat_map(|a| (a + 1..5).map(move |b| (a, b))) {
            for pair in all(&[SIZES[a], SIZES[b]], 9).unwrap() {
                assert!(rows.iter().any(|row| [row[a], row[b]] == pair[..]), "{pair:?} of columns {a} and {b}");
            }
        }
        assert!(rows.len() <= 16, "{} rows", rows.len());
    }
}
