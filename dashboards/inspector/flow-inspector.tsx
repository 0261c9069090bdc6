import type { VNode } from 'preact';
import { formatBytes, formatNumber, plural } from '../../analysis/wording/format.ts';
import { pointLabel } from '../../analysis/wording/labels.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { isVirtualized } from '../../protocol/spec/host.ts';
import { lineFor, WORKLOADS } from '../../protocol/spec/workloads/table.ts';
import { Canvas, IncidentList, Legend, SvgButton } from '../charts/figure.tsx';
import type { Drawing } from '../charts/plot.ts';
import type { Span } from '../model/zoom.ts';
import { Badge } from '../ui/badges.tsx';
import { Picker } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { setQuery } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { Await, Empty } from '../ui/states.tsx';
import { ZOOM_PARAMS, type Zoom, ZoomArea, ZoomButtons, zoomOf } from '../ui/zoom.tsx';
import { briefReasons } from '../views/fidelity.tsx';
import { channelLegend } from './channel-lanes.ts';
import { channelInWords } from './channel-story.ts';
import { drawFlow, FLOW_LEGEND } from './flow-panels.ts';
import { type FlowStory, inboundWaitMs, turnsNeeded } from './flow-story.ts';
import { hostOf, type Side, type TracedRun, tracesOf, useSide } from './use-side.ts';

const TITLE = 'One flow, packet by packet';
/** A trace's times are whole microseconds. */
const NARROWEST_MS = 0.02;

function tracedRuns({ spec, points }: Result): TracedRun[] {
  return points.flatMap((point) =>
    point.runs.flatMap((run, index) => {
      const label = `${pointLabel(spec, point)}${point.runs.length > 1 ? `, repetition ${index + 1}` : ''}`;
      return tracesOf(run).length > 0 ? { point, run, label } : [];
    }),
  );
}

/** The traced hosts, first that of the guest whose sending the experiment is about. */
function hostsOf({ spec }: Result, runs: TracedRun[]): string[] {
  const sender = lineFor(WORKLOADS, spec.workload)?.sender?.(spec.workload) ?? '';
  const rank = (name: string): number => {
    const host = spec.hosts[name];
    return (
      (isVirtualized(host ?? {}) ? 0 : 2) + (host && Object.hasOwn(host.guests, sender) ? 0 : 1)
    );
  };
  return [...new Set(runs.flatMap(({ run }) => tracesOf(run).map(hostOf)))].sort(
    (a, b) => rank(a) - rank(b),
  );
}

function wholeOf(stories: FlowStory[]): Span {
  const endMs = Math.max(1, ...stories.map((story) => story.dataEndMs || story.endMs));
  return { fromMs: -0.02 * endMs, toMs: 1.08 * endMs };
}

function incidentsDuring({ traced, story }: Side): Incident[] {
  const during = ({ atSec }: Incident): boolean =>
    !!story && atSec >= story.originSec && atSec <= story.originSec + story.endMs / 1000;
  return traced?.run.incidents.filter(during) ?? [];
}

function Outcome({ story }: { story: FlowStory }): VNode {
  const { guest, peer, direction, bytes, dataEndMs } = story;
  const turns = turnsNeeded(story);
  const waitMs = inboundWaitMs(story);
  return (
    <div class="outcome">
      <p class="figure">
        {formatNumber(dataEndMs)} <small>ms</small>
      </p>
      <p>
        for {formatBytes(bytes)} from{' '}
        {direction === 'out' ? `${guest} to ${peer}` : `${peer} to ${guest}`}
        {turns > 0 && (
          <>
            , in <b>{plural(turns, 'turn')}</b> on the core
          </>
        )}
        .{' '}
        {waitMs !== undefined &&
          `${direction === 'out' ? 'ACKs' : 'Data'} waited a median of ${formatNumber(waitMs)} ms for the guest.`}
      </p>
    </div>
  );
}

/** It stands below the panels, so that those of both sides stay level. */
function ChannelNote({ story }: { story: FlowStory }): VNode | null {
  const words = channelInWords(story.channel);
  return words ? <p class="note">{words}</p> : null;
}

function SideView({
  side,
  runs,
  zoom,
  draw,
}: {
  side: Side;
  runs: TracedRun[];
  zoom: Zoom;
  draw?: Drawing;
}): VNode {
  const { param, traced, flows, flow, story } = side;
  const flowParam = `${param}Flow`;
  return (
    <div class="card side">
      <div class="pickers">
        <h3>
          {traced?.label}{' '}
          {traced?.run.fidelity && traced.run.fidelity.verdict !== 'good' && (
            <span title={briefReasons(traced.run)}>
              <Badge status={traced.run.fidelity.verdict} />
            </span>
          )}
        </h3>
        {runs.length > 2 && (
          <Picker
            label="Run"
            param={param}
            value={traced?.run.id}
            options={runs.map(({ run, label }) => ({ value: run.id, label }))}
            clears={[flowParam, ...ZOOM_PARAMS]}
          />
        )}
        {flow && flows.length > 1 && (
          <label class="picker">
            Flow
            <input
              type="number"
              min={1}
              max={flows.length}
              value={flows.indexOf(flow) + 1}
              onChange={(event): void =>
                setQuery({ [flowParam]: event.currentTarget.value, from: undefined, to: undefined })
              }
            />
            of {formatNumber(flows.length)}
          </label>
        )}
      </div>

      <Await loaded={side.trace} what="the trace">
        {(trace): VNode =>
          story && draw ? (
            <>
              <Outcome story={story} />
              <ZoomArea {...zoom} label={`Packets of ${traced?.label}`}>
                <Canvas
                  label={`Chart: turns, packets, windows, buffer and state of ${traced?.label}`}
                  draw={draw}
                />
              </ZoomArea>
              <ChannelNote story={story} />
              <IncidentList incidents={incidentsDuring(side)} />
              {trace?.truncated && (
                <p class="note">
                  The trace filled up {formatNumber(trace.endUs / 1e6)} s into the run.
                </p>
              )}
            </>
          ) : (
            <Empty title="This run has no packets on this host" />
          )
        }
      </Await>
    </div>
  );
}

function NoTraces({ result }: { result: Result }): VNode {
  if (result.spec.evidence?.trace) {
    const title = isFinished(result.state) ? 'No run left a trace' : 'Recording packets';
    return <Empty title={title}>A run's packets appear here once it has ended.</Empty>;
  }
  return (
    <Empty title="No packets were traced">
      Run the experiment with <code>evidence: {'{ trace: true }'}</code>, or run the preset{' '}
      <code>flow-inspector</code>.
    </Empty>
  );
}

export function FlowInspector({ result, query }: ViewProps): VNode {
  const runs = tracedRuns(result);
  const hosts = hostsOf(result, runs);
  const host = hosts.find((name) => name === query.get('host')) ?? hosts[0];
  const asked = (param: string): TracedRun | undefined =>
    runs.find(({ run }) => run.id === query.get(param));
  const first = asked('left') ?? runs[0];
  const comparedWithFirst = ({ point }: TracedRun): boolean =>
    result.points[point.baseline ?? -1] === first?.point;
  const second =
    asked('right') ?? runs.find(comparedWithFirst) ?? runs.find((each) => each !== first);
  const sides = [
    useSide(result, query, 'left', first, host),
    useSide(result, query, 'right', second, host),
  ];
  if (!first) return <NoTraces result={result} />;

  const stories = sides.flatMap(({ story }) => story ?? []);
  const zoom = zoomOf(query, { whole: wholeOf(stories), narrowestMs: NARROWEST_MS });
  const shown = sides
    .filter(({ traced }) => traced)
    .map((side) => ({
      side,
      draw: side.story && drawFlow(side.story, stories, zoom.view, incidentsDuring(side)),
    }));
  const columns = shown.flatMap(({ side, draw }) =>
    draw ? { heading: side.traced?.label, draw } : [],
  );
  const legend = [...FLOW_LEGEND, ...channelLegend(stories.map(({ channel }) => channel))];
  const tools = (
    <>
      <Picker
        label="Host"
        param="host"
        value={host}
        options={hosts}
        clears={['leftFlow', 'rightFlow', ...ZOOM_PARAMS]}
      />
      <ZoomButtons {...zoom} />
      {columns.length > 0 && <SvgButton content={{ title: TITLE, legend, columns }} />}
    </>
  );
  return (
    <Section
      title={TITLE}
      tools={tools}
      note="Each side starts on its flow of median duration, timed from its first packet until its last data left dom0. The guest's window is what vFlood grants it, or else what it has in flight."
    >
      <p>
        Data goes down through dom0, the host's driver domain; ACKs come back up.{' '}
        <b>A slanted line is a packet that waits.</b> Numbers count the packets of a burst. Drag to
        zoom.
      </p>
      <Legend keys={legend} />
      <div class="columns">
        {shown.map(({ side, draw }) => (
          <SideView key={side.param} side={side} runs={runs} zoom={zoom} draw={draw} />
        ))}
      </div>
    </Section>
  );
}
