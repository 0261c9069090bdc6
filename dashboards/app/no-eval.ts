import { config } from 'zod';

// zod tries eval as protocol/ builds its schemas, and the page's policy forbids it. Import this before anything else.
config({ jitless: true });
