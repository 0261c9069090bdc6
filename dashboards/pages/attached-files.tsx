import type { VNode } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import { outlineOf } from '../../analysis/wording/attachments.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Attachments } from '../../protocol/spec/files/attachments.ts';
import { decodeSoundText } from '../../util/decode-text.ts';
import { Button } from '../ui/controls.tsx';
import { Message } from '../ui/states.tsx';

interface AttachedFilesProps {
  files: Attachments;
  onChange(files: Attachments): void;
}

async function entryOf(file: File): Promise<[name: string, text: string]> {
  if (file.size > LIMITS.attachedBytes)
    throw new Error(`${file.name} has ${file.size} bytes; the limit is ${LIMITS.attachedBytes}.`);
  return [file.name, decodeSoundText(new Uint8Array(await file.arrayBuffer()))];
}

/** The files that go with the editor's spec. They stay out of its text, which they would bury. */
export function AttachedFiles({ files, onChange }: AttachedFilesProps): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const [failure, setFailure] = useState('');
  const outlines = useMemo(
    () => Object.entries(files).map(([path, text]) => ({ path, outline: outlineOf(text) })),
    [files],
  );
  const attach = async (input: HTMLInputElement): Promise<void> => {
    try {
      const entries = await Promise.all(Array.from(input.files ?? [], entryOf));
      onChange({ ...files, ...Object.fromEntries(entries) });
      setFailure('');
    } catch (error) {
      setFailure((error as Error).message);
    }
    // Or picking the same file again, once it is mended, would count as no change.
    input.value = '';
  };
  const remove = (path: string): void =>
    onChange(Object.fromEntries(Object.entries(files).filter(([each]) => each !== path)));
  return (
    <div>
      <input
        type="file"
        multiple
        hidden
        ref={picker}
        onChange={({ currentTarget }): Promise<void> => attach(currentTarget)}
      />
      <p class="note">
        <Button text="Attach files" class="link" onClick={(): void => picker.current?.click()} />{' '}
        that the spec names, such as a stall file. Name each without a folder.
      </p>
      {outlines.map(({ path, outline }) => (
        <p class="note" key={path}>
          <code>{path}</code> ({outline}){' '}
          <Button text="Remove" class="link" onClick={(): void => remove(path)} />
        </p>
      ))}
      {failure && <Message tone="bad" title="The file was not attached" text={failure} />}
    </div>
  );
}
