export const ORIGIN = 'https://shop.example.com';
export const INVOICES = '/srv/shop/invoices';
export const PARTNER_HOSTS = new Set(['feeds.example.com', 'feeds.example.org']);
