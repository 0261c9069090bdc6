import { describe, expect, it } from 'vitest';
import { allowed, scaled, stretched } from '../../../dashboards/model/zoom.ts';

const span = (fromMs: number, toMs: number) => ({ fromMs, toMs });
const whole = span(0, 100);

describe('zooming', () => {
  it('keeps what is under the pointer in place', () => {
    expect(scaled(whole, 0.5, 0.2)).toEqual(span(10, 60));
  });

  it('keeps what is under two fingers under them', () => {
    expect(stretched(whole, [0.25, 0.5], [0.5, 1])).toEqual(span(0, 50));
  });

  it.each([
    ['before the start', span(-10, 20), span(0, 30)],
    ['past the end', span(90, 120), span(70, 100)],
    ['too wide', span(-50, 150), whole],
    ['too narrow', span(49, 51), span(45, 55)],
    ['backwards', span(60, 40), whole],
    ['no number', span(Number.NaN, 40), whole],
  ])('mends a view that is %s', (_, asked, shown) => {
    expect(allowed(asked, { whole, narrowestMs: 10, isFenced: true })).toEqual(shown);
  });

  it('leaves the whole where there is no fence', () => {
    expect(allowed(span(-50, 150), { whole, narrowestMs: 10 })).toEqual(span(-50, 150));
  });
});
