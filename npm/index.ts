// The plugin for ESLint and oxlint.
import { rules, version } from './addon.js';
import { type Rule, createRule } from './rule.js';
import type { RuleName, Settings as SinklineSettings } from './types.js';

interface Plugin {
  meta: { name: string; version: string };
  rules: Record<RuleName, Rule>;
  configs: {
    recommended: { name: string; plugins: Record<string, object>; rules: Record<string, 'error' | 'warn'> };
  };
}

const levels = rules().map(({ name, severity }) => [`sinkline/${name}`, severity === 'error' ? 'error' : 'warn'] as const);

const plugin: Plugin = {
  meta: { name: 'sinkline', version: version() },
  rules: Object.fromEntries(rules().map((rule) => [rule.name, createRule(rule)])) as Plugin['rules'],
  configs: { recommended: { name: 'sinkline/recommended', plugins: {}, rules: Object.fromEntries(levels) } },
};
plugin.configs.recommended.plugins.sinkline = plugin;

declare namespace plugin {
  export type Settings = SinklineSettings;
}

export = plugin;
