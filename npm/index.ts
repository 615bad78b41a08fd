// The plugin for ESLint and oxlint.
import fs from 'node:fs';
import path from 'node:path';

import { PACKAGE_ROOT, type RuleInfo, rules, version } from './addon.js';
import { type Rule, createRule } from './rule.js';
import type { RuleName, Settings as SinklineSettings } from './types.js';

interface Plugin {
  meta: { name: string; version: string };
  rules: Record<RuleName, Rule>;
  configs: {
    recommended: { name: string; plugins: Record<string, object>; rules: Record<string, 'error' | 'warn'> };
  };
}

/** Without its binary the plugin still loads, so that the linter's other rules run. Each file then gets the cause. */
function knownRules(): RuleInfo[] {
  try {
    return rules();
  } catch {
    const names = fs.readdirSync(path.join(PACKAGE_ROOT, 'rules-docs')).map((page) => path.basename(page, '.md') as RuleName);
    return names.map((name) => ({ name, summary: name, help: '', cwe: 0, severity: 'error' }));
  }
}

const known = knownRules();
const levels = known.map(({ name, severity }) => [`sinkline/${name}`, severity === 'error' ? 'error' : 'warn'] as const);

const plugin: Plugin = {
  meta: { name: 'sinkline', version: version() },
  rules: Object.fromEntries(known.map((rule) => [rule.name, createRule(rule)])) as Plugin['rules'],
  configs: { recommended: { name: 'sinkline/recommended', plugins: {}, rules: Object.fromEntries(levels) } },
};
plugin.configs.recommended.plugins.sinkline = plugin;

declare namespace plugin {
  export type Settings = SinklineSettings;
}

export = plugin;
