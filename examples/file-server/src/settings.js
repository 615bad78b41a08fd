const settings = { theme: { color: 'blue' } };

function merge(target, source) {
  for (const [key, value] of Object.entries(source)) {
    if (typeof value === 'object') merge(target[key], value);
    else target[key] = value;
  }
}

export const updateSettings = (changes) => merge(settings, changes);
