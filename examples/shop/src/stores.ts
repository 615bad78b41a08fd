import { MongoClient } from 'mongodb';
import { Pool } from 'pg';

export class ProductStore {
  constructor(private readonly pool: Pool) {}

  async listUnsafely(tenant: string): Promise<{ name: string }[]> {
    const { rows } = await this.pool.query(`SELECT name FROM products WHERE tenant = '${tenant}'`);
    return rows;
  }

  async list(tenant: string): Promise<{ name: string }[]> {
    const { rows } = await this.pool.query('SELECT name FROM products WHERE tenant = $1', [tenant]);
    return rows;
  }
}

export const products = new ProductStore(new Pool());
export const users = new MongoClient(process.env.MONGO_URL ?? '').db().collection('users');
