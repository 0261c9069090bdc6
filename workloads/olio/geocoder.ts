import { once } from 'node:events';
import { createServer, get, type IncomingMessage, type Server } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Address } from './data/records.ts';
import { html } from './html.ts';
import { PORTS } from './ports.ts';

/* Olio's stand-in for a geocoding service on the Internet, and the application's call to it. */

const TIMEOUT_MS = 120_000;

function answerTo(query: URLSearchParams): string {
  const field = (name: string): string => query.get(name) ?? '';
  return html`<?xml version="1.0" encoding="UTF-8"?>
<ResultSet xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <Result precision="address">
    <Latitude>33.0000</Latitude>
    <Longitude>-177.0000</Longitude>
    <Address>${field('street')}</Address>
    <City>${field('city')}</City>
    <State>${field('state')}</State>
    <Zip>${field('zip')}</Zip>
    <Country>USA</Country>
  </Result>
</ResultSet>`.markup;
}

export async function startGeocoder(): Promise<Server> {
  const server = createServer((request, response) => {
    response.setHeader('Content-Type', 'text/xml; charset=utf-8');
    response.end(answerTo(new URLSearchParams(request.url?.split('?')[1])));
  });
  await once(server.listen(PORTS.geocoder), 'listening');
  return server;
}

/** One request, on a connection of its own. */
export async function geocode(
  host: string,
  address: Address,
): Promise<[latitude: number, longitude: number]> {
  const { street1: street, city, state, zip } = address;
  const query = new URLSearchParams({ appid: 'gsd5f', street, city, state, zip });
  const path = `/geocoder/geocode?${query}`;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    get({ host, port: PORTS.geocoder, path, agent: false, signal }, resolve).on('error', reject);
  });
  const answer = await text(response);
  const position = /<Latitude>([-.\d]+)<\/Latitude>\s*<Longitude>([-.\d]+)</.exec(answer);
  if (!position) throw new Error(`the geocoder gave no position (status ${response.statusCode})`);
  return [Number(position[1]), Number(position[2])];
}
