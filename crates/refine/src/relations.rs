//! Solves the pure constraints of a store against the forward states.

use crate::store::{Outcome, Relation, Store, Symbol};
use crate::{Bounds, Forward, Read};

/// Each round can pass a bound along one more relation.
const MAX_ROUNDS: usize = 4;

impl Store {
    pub fn solve<'a>(&mut self, forward: &mut impl Forward<'a>) -> Outcome {
        for _ in 0..MAX_ROUNDS {
            let mut has_changed = false;
            for relation in self.relations.clone() {
                has_changed |= self.apply(forward, relation)?;
            }
            if !has_changed {
                break;
            }
        }
        Ok(())
    }

    fn apply<'a>(&mut self, forward: &mut impl Forward<'a>, relation: Relation) -> Outcome<bool> {
        match relation {
            Relation::Read { at, object, key, result } => {
                let read = Read { object: self.bounds(object), key: self.bounds(key), result: self.bounds(result) };
                let read = forward.narrow_read(at, read, &self.conditions);
                Ok(self.learn(forward, object, read.object)?
                    | self.learn(forward, key, read.key)?
                    | self.learn(forward, result, read.result)?)
            }
            Relation::Sum { left, right, sum } => {
                let is_news = self.is_clue(left) || self.is_clue(right);
                let value = is_news.then(|| forward.concat(self.bounds(left), self.bounds(right))).flatten();
                self.learn(forward, sum, Bounds { value, key: None })
            }
        }
    }

    fn learn<'a>(&mut self, forward: &mut impl Forward<'a>, symbol: Symbol, bounds: Bounds) -> Outcome<bool> {
        let is_news = self.restrict(forward, symbol, bounds)?;
        if is_news {
            self.mark_clue(symbol);
        }
        Ok(is_news)
    }
}
