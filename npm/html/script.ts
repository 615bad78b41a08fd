/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

/** Runs in the browser from its own text, so it can use nothing outside itself. The page can be read without it. */
export function script(): void {
  const all = <T extends HTMLElement>(selector: string): T[] => [...document.querySelectorAll<T>(selector)];
  const one = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
  const [search, filters] = [one<HTMLInputElement>('search'), all<HTMLButtonElement>('[data-filter]')];
  const rows = all<HTMLDetailsElement>('.finding').map((element) => {
    const summary = element.querySelector('summary')!;
    return { element, summary, words: `${summary.textContent} ${element.dataset.files}`.toLowerCase() };
  });
  const visible = (): typeof rows => rows.filter(({ element }) => !element.hidden);
  const isPressed = (button: HTMLElement): boolean => button.getAttribute('aria-pressed') === 'true';

  // A finding has to match every word, and one pressed button of each kind.
  function filter(): void {
    const words = search.value.toLowerCase().split(/\s+/);
    const chosen = filters.filter(isPressed).map(({ dataset }) => dataset as { filter: string; value: string });
    for (const { element, words: own } of rows) {
      const hasKind = (kind: string): boolean => chosen.some((each) => each.filter === kind && each.value === element.dataset[kind]);
      element.hidden = !words.every((word) => own.includes(word)) || !chosen.every((each) => hasKind(each.filter));
    }
    one('count').textContent = `${visible().length} of ${rows.length} shown`;
    one('no-match').hidden = rows.length === 0 || visible().length > 0;
  }

  function clear(): void {
    search.value = '';
    filters.forEach((button) => button.setAttribute('aria-pressed', 'false'));
    filter();
  }

  function move(step: number): void {
    const shown = visible();
    const current = shown.findIndex(({ element }) => element.contains(document.activeElement));
    shown[Math.max(0, Math.min(shown.length - 1, current + step))]?.summary.focus();
  }

  function revealLinked(): void {
    const linked = rows.find(({ element }) => `#${element.id}` === location.hash);
    if (!linked) return;
    if (linked.element.hidden) clear();
    linked.element.open = true;
    linked.summary.focus();
  }

  for (const button of filters) {
    button.addEventListener('click', () => {
      button.setAttribute('aria-pressed', String(!isPressed(button)));
      filter();
    });
  }
  for (const { element, summary } of rows) summary.addEventListener('click', () => history.replaceState(null, '', `#${element.id}`));
  search.addEventListener('input', filter);
  one('clear').addEventListener('click', clear);
  one('theme').addEventListener('click', () => {
    const { dataset } = document.documentElement;
    const isDark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    dataset.theme = isDark ? 'light' : 'dark';
  });
  document.addEventListener('keydown', (event) => {
    const anywhere = { Escape: clear };
    const keys: Record<string, () => void> =
      event.target === search ? { ...anywhere, Enter: () => move(1) } : { ...anywhere, '/': () => search.focus(), j: () => move(1), k: () => move(-1) };
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]!();
  });
  addEventListener('hashchange', revealLinked);
  filter();
  revealLinked();
}
