function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** A sentence that offers the nearest of `known`. */
export function suggest(wrong: string, known: readonly string[]): string {
  const cost = (candidate: string): number => distance(wrong.toLowerCase(), candidate.toLowerCase());
  const nearest = known.reduce((best, candidate) => (cost(candidate) < cost(best) ? candidate : best));
  return `Did you mean "${nearest}"?`;
}
