import { render } from 'preact';
import type { Embedded } from '../data/embedded';
import { App } from './app';
import { sourceOf } from './state/source';

const { notices, traces } = JSON.parse(document.getElementById('data')!.textContent!) as Embedded;
const root = document.body.appendChild(document.createElement('div'));
root.className = 'app';
render(<App source={sourceOf(traces)} notices={notices} />, root);
