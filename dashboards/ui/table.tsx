import type { ComponentChildren, JSX, VNode } from 'preact';

export interface Column<Row> {
  title: ComponentChildren;
  cell(row: Row): ComponentChildren;
  /** Its cells are the headings of their rows. */
  namesRow?: boolean;
  class?: 'number' | 'prose';
  /** More attributes of a cell, or null to leave it out where another cell spans its place. */
  attributes?(row: Row): JSX.IntrinsicElements['td'] | null;
}

export type RowAttributes = JSX.IntrinsicElements['tr'];

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  /** Needed where rows move, so that the keyboard's focus moves with them. */
  keyOf?(row: Row): string;
  rowAttributes?(row: Row): RowAttributes;
}

export function numeric<Row>(title: string, cell: Column<Row>['cell']): Column<Row> {
  return { title, cell, class: 'number' };
}

function Cell<Row>({ column, row }: { column: Column<Row>; row: Row }): VNode | null {
  const more = column.attributes?.(row);
  if (more === null) return null;
  const props = { class: column.class, ...more, children: column.cell(row) };
  return column.namesRow ? <th scope="row" {...props} /> : <td {...props} />;
}

/** What goes inside a `table` element. */
export function HeadAndBody<Row>(props: Omit<TableProps<Row>, 'label'>): VNode {
  const { columns, rows, keyOf, rowAttributes } = props;
  const titles = columns.map((column, at) => (
    <th key={at} class={column.class === 'number' ? 'number' : undefined}>
      {column.title}
    </th>
  ));
  return (
    <>
      <thead>
        <tr>{titles}</tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={keyOf?.(row) ?? index} {...rowAttributes?.(row)}>
            {columns.map((column, at) => (
              <Cell key={at} column={column} row={row} />
            ))}
          </tr>
        ))}
      </tbody>
    </>
  );
}

/** Scrolls sideways by itself where it is too wide for the screen. */
export function Table<Row>({ label, ...content }: TableProps<Row>): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section class="table" aria-label={`Table of ${label}`} tabIndex={0}>
      <table>
        <HeadAndBody {...content} />
      </table>
    </section>
  );
}
