export const EXIT_FAILED = 1;
export const EXIT_BAD_INPUT = 2;
export const EXIT_NOT_AS_EXPECTED = 3;
