import type { VNode } from 'preact';
import { type PanelProps, TrafficOverTime } from '../over-time.tsx';

const COMPLETIONS = {
  key: 'completionMs',
  title: 'Each transfer as it finished',
  yLabel: 'Completion time (ms)',
};

export function TransfersOverTime(props: PanelProps): VNode {
  return <TrafficOverTime {...props} dots={[COMPLETIONS]} />;
}
