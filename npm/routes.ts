// A function that counts as a request handler. `crates/driver/src/routes.rs` describes it.
import type { Place } from './types.js';

export const REASONS = {
  registered: 'registered with a framework',
  route: 'given to a route method of an unknown object',
  middleware: 'runs before or around another handler',
  types: 'by the types of its parameters',
  use: 'by the use of its parameters',
};

export interface Route extends Place {
  name: string | null;
  method: string | null;
  path: string | null;
  reason: keyof typeof REASONS;
}
