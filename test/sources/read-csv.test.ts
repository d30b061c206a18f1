import { readCsv } from '../../sources/read-csv.js';
import { collect, runStock } from '../support/stock-runner.js';
import { workspace } from '../support/workspace.js';

const space = workspace();
const COLUMNS = { userName: 'string', rank: 'integer' };

test.each([
  ['a plain file', 'userName,rank,other\n"josé, jr",1,x\nivo,,\n'],
  ["a spreadsheet's", '\ufeffsep=;\r\nRank;User name\r\n1;josé, jr\r\n;ivo\r\n;\r\n'],
  ['tabs in UTF-16', Buffer.from('\ufeffuser_name\trank\njosé, jr\t1\nivo\n', 'utf16le')],
])('reads %s as typed rows', async (_, content) => {
  let rows;
  await runStock((root) => void (rows = collect(root.apply(readCsv(space.file('t.csv', content), COLUMNS)))));
  expect(rows.toSorted((a, b) => b.userName.localeCompare(a.userName))).toEqual([
    { userName: 'josé, jr', rank: 1 },
    { userName: 'ivo', rank: null },
  ]);
});

test.each([
  ['user,rank\nivo,1\n', 'no line names the columns userName, rank'],
  ['userName,rank\nivo,first\n', 'line 2 has "first" for rank, which is no integer'],
  ['userName,rank\nivo, jr,1\n', 'line 2 does not fit the header'],
  [`userName,rank\n${'a,1\n'.repeat(50_001)}`, 'over 50,000 rows'],
])('refuses a file that it would misread (%#)', (content, problem) => {
  expect(() => readCsv(space.file('t.csv', content), COLUMNS)).toThrow(problem);
});
