/** Where each server listens in its guest. */
export const PORTS = {
  web: 80,
  application: 8000,
  geocoder: 8080,
  database: 3306,
  cache: 11_211,
  files: 2049,
} as const;
