//! Picks rows from a table of choices, so that their number does not grow with the product of the columns.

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

/// Rows in which every choice is used, and every pair of choices from two columns that `is_paired` accepts.
pub(crate) fn covering(sizes: &[usize], is_paired: impl Fn(usize, usize) -> bool) -> Vec<Row> {
    let longest = sizes.iter().copied().max().unwrap_or(1);
    let mut rows: Vec<Vec<Option<usize>>> =
        (0..longest).map(|place| sizes.iter().map(|size| Some(place % size)).collect()).collect();
    let columns = (0..sizes.len()).flat_map(|a| (a + 1..sizes.len()).map(move |b| (a, b)));
    for (a, b) in columns.filter(|&(a, b)| is_paired(a, b)) {
        for (x, y) in (0..sizes[a]).flat_map(|x| (0..sizes[b]).map(move |y| (x, y))) {
            if rows.iter().any(|row| (row[a], row[b]) == (Some(x), Some(y))) {
                continue;
            }
            let has_room =
                |row: &Vec<Option<usize>>| row[a].is_none_or(|it| it == x) && row[b].is_none_or(|it| it == y);
            let place = rows.iter().position(has_room).unwrap_or_else(|| {
                rows.push(vec![None; sizes.len()]);
                rows.len() - 1
            });
            (rows[place][a], rows[place][b]) = (Some(x), Some(y));
        }
    }
    let filled = |(number, row): (usize, Vec<Option<usize>>)| {
        row.into_iter().zip(sizes).map(|(place, size)| place.unwrap_or(number % size)).collect()
    };
    rows.into_iter().enumerate().map(filled).collect()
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
