// A service to try the testbed on. Each reply costs it a little CPU time.
import { pbkdf2Sync } from 'node:crypto';
import { createServer } from 'node:http';

createServer((request, response) => {
  const digest = pbkdf2Sync(request.url, 'salt', 1000, 8, 'sha256');
  response.end(`${digest.toString('hex')}\n`);
}).listen(8080, () => console.log('listening on port 8080'));
