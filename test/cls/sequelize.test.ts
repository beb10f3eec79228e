import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { hasService, startPostgres } from '../harness/services';
import { modes, runPrinting } from './modes';

// More transactions than connections: a query that missed its transaction would find none free.
const app = `
  const { Sequelize, DataTypes } = require('sequelize');
  const ns = require('callspan/cls').createNamespace('sequelize');
  Sequelize.useCLS(ns);
  const sequelize = new Sequelize(process.env.POSTGRES_URL, { logging: false, pool: { max: 2 } });
  const Order = sequelize.define('Order', { owner: DataTypes.INTEGER });

  async function transactionId() {
    return (await sequelize.query('select txid_current() as id', { plain: true })).id;
  }
  async function place(owner) {
    const seen = {};
    await sequelize
      .transaction(async (transaction) => {
        const id = await transactionId();
        await Order.create({ owner });
        await new Promise((done) => setTimeout(done, 5));
        await Order.create({ owner });
        const own = ns.get('transaction') === transaction && id === (await transactionId());
        Object.assign(seen, { id, own, rows: await Order.count({ where: { owner } }) });
        if (owner % 2) throw new Error('declined');
      })
      .catch((error) => (seen.error = error.message));
    return { ...seen, leaked: !!ns.get('transaction') };
  }
  async function main() {
    await Order.sync({ force: true });
    const placed = await Promise.all([0, 1, 2, 3, 4, 5].map(place));
    const owners = (await Order.findAll({ order: ['owner'] })).map((order) => order.owner);
    await sequelize.close();
    console.log(JSON.stringify({ placed, owners }));
  }
  main();`;

describe.skipIf(!hasService('PostgreSQL'))('on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()), 120_000);
  afterAll(() => postgres?.stop());

  it.each(modes)(
    'concurrent managed transactions commit and roll back apart, $mode',
    async ({ flags }) => {
      const env = { POSTGRES_URL: postgres.url };
      const { placed, owners } = (await runPrinting({ 'app.js': app }, { flags, env })).printed;
      expect(owners).toEqual([0, 0, 2, 2, 4, 4]);
      expect(new Set(placed.map(({ id }) => id)).size).toBe(6);
      for (const [owner, seen] of placed.entries()) {
        expect(seen).toMatchObject({ own: true, rows: 2, leaked: false });
        expect(seen.error).toBe(owner % 2 ? 'declined' : undefined);
      }
    },
  );
});
