import express from 'express';

import { identifyTenant } from './middleware/tenant.js';
import { accounts } from './routes/accounts.js';
import { catalogue } from './routes/catalogue.js';
import { files } from './routes/files.js';
import { partners } from './routes/partners.js';

const app = express();
app.use(express.json(), identifyTenant);
app.use('/accounts', accounts);
app.use('/catalogue', catalogue);
app.use('/files', files);
app.use('/partners', partners);
app.listen(3000, 'localhost');
