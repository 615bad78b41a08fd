import { createServer } from 'node:http';

import { download, thumbnail, upload } from './files.js';
import { updateSettings } from './settings.js';

createServer(async (req, res) => {
  const { pathname, searchParams } = new URL(req.url, 'http://localhost');
  const name = searchParams.get('name');

  if (pathname === '/download') download(name).pipe(res);
  if (pathname === '/upload') req.pipe(upload(name));
  if (pathname === '/thumbnail') res.end(await thumbnail(searchParams.get('size')));
  if (pathname === '/settings') req.on('data', (body) => updateSettings(JSON.parse(body)));
}).listen(8080, '127.0.0.1');
