import { type Html, html } from '../../html.ts';
import { BYTES, sized } from './parts.ts';

function inputs(type: string, labels: Record<string, string>): Html[] {
  return Object.entries(labels).map(
    ([name, label]) => html`<label>${label} <input type="${type}" name="${name}" /></label>`,
  );
}

const CONTACT = inputs('text', {
  street1: 'Street',
  street2: 'Street, second line',
  city: 'City',
  state: 'State',
  zip: 'Postal code',
  country: 'Country',
  telephone: 'Telephone',
  timezone: 'Time zone',
});

export const ADD_PERSON_FORM: Html = sized(
  BYTES.addPersonContent,
  html`<h1 id="add-person">Sign up</h1>
<form method="post" action="addPersonResult.php" enctype="multipart/form-data">
${inputs('text', { add_user_name: 'Account name', first_name: 'First name', last_name: 'Last name', email: 'Email' })}
${inputs('password', { psword: 'Password', passwordx: 'Password again' })}${CONTACT}
${inputs('file', { user_image: 'Picture' })}${inputs('text', { summary: 'About you' })}
<input type="submit" name="addpersonsubmit" value="Create" /></form>`,
);

export const ADD_EVENT_FORM: Html = sized(
  BYTES.addEventContent,
  html`<h1 id="add-event">Add an event</h1>
<form method="post" action="addEventResult.php" enctype="multipart/form-data">
${inputs('text', { title: 'Title', description: 'Description', tags: 'Tags, with spaces between' })}${CONTACT}
${inputs('number', { year: 'Year', month: 'Month', day: 'Day', hour: 'Hour', minute: 'Minute' })}
${inputs('file', { upload_image: 'Picture', upload_literature: 'Leaflet (PDF)' })}
<input type="submit" name="addeventsubmit" value="Create" /></form>`,
);
