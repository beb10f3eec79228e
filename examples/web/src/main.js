import './tracing.js';

async function placeOrder(item) {
  const response = await fetch(`/checkout?items=${item}`, { method: 'POST' });
  const { payment, error } = await response.json();
  if (!response.ok) throw new Error(error);
  return payment;
}

function show(text) {
  const line = document.createElement('li');
  line.textContent = text;
  document.querySelector('#orders').append(line);
}

async function buy(event) {
  const item = event.currentTarget.value;
  try {
    const { cents } = await placeOrder(item);
    show(`${item}: ${cents} cents`);
  } catch (error) {
    show(`${item}: ${error.message}`);
  }
}

for (const button of document.querySelectorAll('button')) button.addEventListener('click', buy);
