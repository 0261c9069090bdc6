import { config } from 'zod';

// Import this first: zod tries eval as it builds schemas, and the page's policy forbids that.
config({ jitless: true });
