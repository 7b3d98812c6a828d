import { Router } from 'express';
import { type Grouping, MOST_GROUPS, TooManyGroups, report } from '../quality/report.js';
import { Zone } from '../quality/zone.js';
import { cohortsOf } from '../store/cohorts.js';
import { needs } from './auth.js';
import type { ApiParts } from './parts.js';
import { Problem, reaching } from './problem.js';
import { only, parse, statsQuery } from './requests.js';
import type { RightOfWay } from './right-of-way.js';

const PREFIX_LENGTH = 3;

export function statsRoutes({ archive, database }: ApiParts, rightOfWay: RightOfWay): Router {
  const router = Router();
  router
    .route('/stats')
    .get(needs('read'), async (request, response) => {
      const query = parse(statsQuery, request.query);
      const {
        groupBy: by,
        timeZone: zone = new Zone(),
        prefixLength: length = PREFIX_LENGTH,
        ...filter
      } = query;
      const grouping: Grouping | undefined =
        by === 'hour' || by === 'day' ? { by, zone } : by === 'prefix' ? { by, length } : by && { by };
      await archive.flush();

      async function* whileWanted() {
        for await (const slice of cohortsOf(database, filter, grouping)) {
          await rightOfWay.give();
          if (response.destroyed) return;
          yield slice;
        }
      }
      response.json(await reaching('store', report(whileWanted(), grouping).catch(blameGroupBy)));
    })
    .all(only('GET'));
  return router;
}

function blameGroupBy(error: unknown): never {
  if (!(error instanceof TooManyGroups)) throw error;
  const detail = `groupBy gives more than ${MOST_GROUPS} groups: narrow the search`;
  throw new Problem('invalid_request', detail, { field: 'groupBy' });
}
