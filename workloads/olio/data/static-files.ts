export interface StaticFile {
  path: string;
  bytes: number;
}

function files(sizes: Record<string, number>): StaticFile[] {
  return Object.entries(sizes).map(([path, bytes]) => ({ path, bytes }));
}

const BASE = files({
  '/js/prototype.js': 71_747,
  '/js/effects.js': 38_630,
  '/js/dragdrop.js': 31_004,
  '/js/controls.js': 29_423,
  '/css/scaffold.css': 2065,
  '/css/site.css': 10_250,
  '/images/bg_main.png': 1151,
  '/images/RSS-icon-large.gif': 1005,
  '/images/php_bg_header.gif': 947,
  '/images/php_main_nav_link_bg.gif': 295,
  '/images/php_corner_top_right.gif': 157,
  '/images/php_corner_top_left.gif': 156,
  '/images/php_corner_bottom_right.gif': 157,
  '/images/php_corner_bottom_left.gif': 157,
  '/images/php_reflec_tile.gif': 365,
  '/images/php_reflec_right.gif': 1468,
  '/images/php_reflec_left.gif': 1466,
});
const HOVER = files({ '/images/php_main_nav_hover_bg.gif': 501 });
const RATING = files({
  '/js/starrating.js': 3806,
  '/images/star_on.png': 407,
  '/images/star_off.png': 449,
});
const VALIDATION = files({ '/js/validateform.js': 9159 });

/** What Olio's driver fetches with each kind of page, in its order. */
export const PAGE_STATICS = {
  list: [...BASE, ...HOVER],
  event: [...HOVER, ...BASE, ...RATING],
  person: BASE,
  form: [...BASE, ...VALIDATION],
} as const satisfies Record<string, StaticFile[]>;
export type PageKind = keyof typeof PAGE_STATICS;

export const STATIC_FILES: StaticFile[] = [...BASE, ...HOVER, ...RATING, ...VALIDATION];
