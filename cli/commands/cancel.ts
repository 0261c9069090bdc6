import { ApiClient } from '../../library/api-client.ts';
import { requireId } from '../../library/stored-results.ts';
import { oneLine, print } from '../output/terminal.ts';

export async function cancel(
  name: string,
  { server, token }: { server: string; token?: string },
): Promise<void> {
  const client = new ApiClient(server, token);
  const { id, state } = await client.cancel(await requireId(client, name));
  print(oneLine(state === 'cancelled' ? `${id} is cancelled.` : `${id} had already ${state}.`));
}
